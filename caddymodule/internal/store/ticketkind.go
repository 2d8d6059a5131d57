package store

// TicketKind separates the uses of tickets: short-lived records that carry a
// flow from one request, and replica, to the next.
type TicketKind string

// The kinds of ticket.
const (
	// PendingSignIn waits for the browser to come back from GitHub.
	PendingSignIn TicketKind = "sign_in"
	// WebCode waits for a web app to trade it for a session.
	WebCode TicketKind = "web_code"
	// DeviceFlow is a user's pending device flow.
	DeviceFlow TicketKind = "device"
	// PendingDevice is an OAuth client's request by the device grant.
	PendingDevice TicketKind = "device_grant"
	// ClientKeys is the copy of a client's public keys.
	ClientKeys TicketKind = "client_keys"
	// UsedAssertion remembers the jti of a client's assertion.
	UsedAssertion TicketKind = "assertion"
	// UsedJobToken remembers the jti of a token of GitHub Actions.
	UsedJobToken TicketKind = "job_token"
	// Delivery remembers a webhook that was acted on.
	Delivery TicketKind = "delivery"
	// Lease is held by the one caller who may change a user's GitHub token, or sweep for leavers.
	Lease TicketKind = "lease"
)

// anonymousKinds are those that anybody can create, and whose oldest may go in a flood.
var anonymousKinds = []TicketKind{PendingSignIn, PendingDevice, ClientKeys}
