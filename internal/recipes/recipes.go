// Package recipes says how to add an MCP server to each client that we know. The
// connect page, the account page and the demo show these recipes, and a test holds
// docs/clients.md to them.
package recipes

// Recipe is how to add one server to one client.
type Recipe struct {
	Client string
	// Link opens the client with the server filled in. It is "" unless the client's
	// vendor documents such links.
	Link  string
	Steps []Step

	// callback is the redirect URI without which the client cannot sign in.
	callback string
	// prefersDocument says that the client identifies by its vendor's metadata document
	// where a gateway takes those. It registers otherwise.
	prefersDocument bool
	// asDevice are further steps, for a gateway that has the device grant.
	asDevice []Step
}

// Step is an instruction, and what to copy for it.
type Step struct {
	// Say has backticks around what is typed, as in Markdown.
	Say string
	// Text is "" if there is nothing to copy.
	Text     string
	Language Language
}

// Language is the syntax of a step's text, by its name in a Markdown fence.
type Language string

// The languages. Shell is quoted for a POSIX shell.
const (
	Shell Language = "sh"
	JSON  Language = "json"
	TOML  Language = "toml"
)

// Gateway is the part of a gateway's config that decides which clients can sign in, and how.
type Gateway struct {
	// AllowsRedirect reports whether codes may be sent to a redirect URI.
	AllowsRedirect func(uri string) bool
	// FetchesDocuments says whether client ID metadata documents are on.
	FetchesDocuments bool
	// DeviceGrant says whether a client may sign in with a code.
	DeviceGrant bool
}

const documentAdvice = "If the sign-in page says that this client's metadata document cannot be fetched, tell the operator: " +
	"the gateway needs outbound HTTPS, or `client_metadata_documents off`."

// For returns a recipe for each client that the gateway admits.
func (g Gateway) For(s Server) []Recipe {
	var admitted []Recipe
	for _, r := range All(s) {
		if !g.AllowsRedirect(r.callback) {
			continue
		}
		if r.prefersDocument && g.FetchesDocuments {
			r.Steps = append(r.Steps, Step{Say: documentAdvice})
		}
		if g.DeviceGrant {
			r.Steps = append(r.Steps, r.asDevice...)
		}
		admitted = append(admitted, r)
	}
	return admitted
}
