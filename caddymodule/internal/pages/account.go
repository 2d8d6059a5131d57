package pages

import (
	"net/http"
	"time"
)

// Account is a user's page of connected clients.
type Account struct {
	Login, AvatarURL string
	Connections      []Connection
	CSRF             string
}

// Connection is one grant.
type Connection struct {
	GrantID, Name, Resource string
	FirstUse, LastUse       time.Time
}

// Account shows the account page.
func (p *Pages) Account(w http.ResponseWriter, a Account) {
	p.render(w, http.StatusOK, "account.html", a)
}

// AccountError shows why the account page's sign-in failed.
func (p *Pages) AccountError(w http.ResponseWriter, reason string) {
	p.render(w, http.StatusOK, "account_error.html", reason)
}
