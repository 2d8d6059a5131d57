package pages

import (
	"net/http"

	"github.com/orglatch/orglatch/internal/recipes"
)

// Server is an MCP server, with the ways to add it to a client. All of it must come
// from the config: text from a request would end up on somebody's clipboard.
type Server struct {
	recipes.Server
	Recipes []recipes.Recipe
	// Open says that any GitHub account may use it.
	Open bool
}

// Connect shows how to use a server, as the body of a 401. Anybody can see this page.
func (p *Pages) Connect(w http.ResponseWriter, s Server) {
	p.renderWithCopyButtons(w, http.StatusUnauthorized, "connect.html", s)
}
