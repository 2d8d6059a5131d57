package command

import "time"

// The admin API's routes. Each takes a Request by POST, and answers with a JSON
// array of Grant, User or SigningKey, or with a Failure.
const (
	ListGrantsPath       = "/orglatch/grants/list"
	RevokeGrantsPath     = "/orglatch/grants/revoke"
	BlockUserPath        = "/orglatch/users/block"
	UnblockUserPath      = "/orglatch/users/unblock"
	ForgetUserPath       = "/orglatch/users/forget"
	RotateSigningKeyPath = "/orglatch/signing-key/rotate"
)

// Request is what a command asks of the admin API.
type Request struct {
	// Issuer picks one gateway. Without it, the request is for all.
	Issuer  string `json:"issuer,omitempty"`
	User    string `json:"user,omitempty"`
	Client  string `json:"client,omitempty"`
	Grant   string `json:"grant,omitempty"`
	DropOld bool   `json:"drop_old,omitempty"`
}

// Failure is the answer if any gateway failed. The others have acted all the same.
type Failure[T any] struct {
	// Error has a line for each gateway.
	Error   string `json:"error"`
	Results []T    `json:"results,omitempty"`
}

// Grant is one client's access to one resource for one user.
type Grant struct {
	ID         string    `json:"id"`
	UserID     int64     `json:"user_id"`
	Login      string    `json:"login"`
	ClientID   string    `json:"client_id"`
	ClientName string    `json:"client_name"`
	Resource   string    `json:"resource"`
	Created    time.Time `json:"created_at"`
	LastUsed   time.Time `json:"last_used_at"`
	Expires    time.Time `json:"expires_at"`
}

// User is a user on whom a gateway has acted.
type User struct {
	Issuer string `json:"issuer"`
	UserID int64  `json:"user_id"`
	Login  string `json:"login"`
}

// SigningKey is a key that a gateway has published.
type SigningKey struct {
	Issuer     string    `json:"issuer"`
	KeyID      string    `json:"kid"`
	ActiveFrom time.Time `json:"active_from"`
}
