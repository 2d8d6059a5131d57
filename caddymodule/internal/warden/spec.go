// Package warden starts a program with no more rights than it needs, and ends it
// with all that it has started.
//
// A killed gateway cannot clean up, and a process group is easily left. So between
// the gateway and each program stands a warden: this same binary, started under
// another name. It holds a pipe from the gateway, and when that closes, for whatever
// reason, it ends everything below it.
package warden

// Spec says what to start. It goes to the warden through the pipe, so that no secret
// is in the warden's own arguments or environment.
type Spec struct {
	// Path is the program's file, and Args its arguments, with its name first.
	Path      string
	Args, Env []string
	Dir       string
	// Account is nil for the gateway's own.
	Account *Account
}

// Account is an OS user, with its primary group.
type Account struct{ UID, GID uint32 }
