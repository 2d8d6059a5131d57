package doctor

import "github.com/orglatch/orglatch/caddymodule/internal/oauth"

// checkRefreshGrace warns of a default that is strict, but that many clients trip over.
func checkRefreshGrace(s oauth.Settings) Finding {
	if s.RefreshGrace == 0 {
		return Found(Warn, "there is no refresh_grace, so a client that refreshes twice at once is signed out, as Gemini CLI, the MCP Inspector and mcporter are").
			WithFix("Add: refresh_grace 2m")
	}
	return Found(OK, "a client may repeat a refresh for %s", s.RefreshGrace)
}

// checkDocuments fetches nothing, since the doctor calls only what the config names.
func checkDocuments(s oauth.Settings) Finding {
	if s.Documents == nil {
		return Found(OK, "client_metadata_documents is off, so clients register, and signing in needs no request to their vendors")
	}
	return Found(Skipped, "not tried: Codex, Claude Code and Copilot CLI can sign in only if the gateway can fetch their metadata documents over HTTPS, with no proxy").
		WithFix("If it cannot, add: client_metadata_documents off")
}
