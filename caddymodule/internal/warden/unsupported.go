//go:build !unix

package warden

import (
	"errors"
	"os"
)

// Supported says whether this system can run programs.
const Supported = false

// Process is never made on this system.
type Process struct{ Stdin, Stdout, Stderr *os.File }

// Start fails.
func Start(Spec) (*Process, error) { return nil, errors.ErrUnsupported }

// Stop does nothing.
func (*Process) Stop() {}

// Wait returns at once.
func (*Process) Wait() string { return "was not started" }

// MayChangeAccount is false.
func MayChangeAccount() bool { return false }
