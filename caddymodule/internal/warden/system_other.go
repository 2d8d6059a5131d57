//go:build unix && !linux

package warden

import (
	"os"
	"syscall"
)

func executable() (string, error) { return os.Executable() }

// confine has nothing to do where there are no capabilities.
func confine(*syscall.SysProcAttr) error { return nil }

// MayChangeAccount reports whether this process can start a program under another
// account, and end it again.
func MayChangeAccount() bool { return os.Geteuid() == 0 }

// descendants finds none, so only the program's process group is ended.
func descendants() []int { return nil }
