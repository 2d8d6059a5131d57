// Package setup creates a GitHub App and installs it, through GitHub's manifest
// flow and a page that it serves on loopback.
package setup

import (
	"io"
	"net/url"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
)

// Options say what to set up.
type Options struct {
	// Issuer is the gateway's origin, and GitHub the web address of GitHub.
	Issuer, GitHub *url.URL
	// Org must own the app.
	Org access.Name
	// File is the env file to write.
	File string
	// Command is the line that starts the gateway. CommandLacks says what must be
	// added to it, if anything.
	Command, CommandLacks string
	// Out is the operator's terminal.
	Out io.Writer
}
