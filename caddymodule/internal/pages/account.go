package pages

import (
	"net/http"
	"time"
)

// Account is a user's page of connected clients, and of the servers that they may use.
type Account struct {
	Login, AvatarURL string
	Connections      []Connection
	CSRF             string
	Servers          []Server
	// ServersInDoubt says that some were left out because their rules could not be checked.
	ServersInDoubt bool
}

// Connection is one grant.
type Connection struct {
	GrantID, Name, Resource string
	FirstUse, LastUse       time.Time
}

// Account shows the account page.
func (p *Pages) Account(w http.ResponseWriter, a Account) {
	p.renderWithCopyButtons(w, http.StatusOK, "account.html", a)
}

// AccountError shows why the account page's sign-in failed.
func (p *Pages) AccountError(w http.ResponseWriter, reason string) {
	p.render(w, http.StatusOK, "account_error.html", reason)
}
