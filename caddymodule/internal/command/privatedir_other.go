//go:build !unix

package command

// isPrivateDir cannot tell on this system, where run does not work either.
func isPrivateDir(string) bool { return false }
