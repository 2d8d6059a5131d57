package warden

import (
	"bytes"
	"errors"
	"os"
	"strconv"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"
)

// executable names this very binary, even after an upgrade has replaced its file.
func executable() (string, error) { return "/proc/self/exe", nil }

// confine makes sure that what this thread starts has no capability, can gain none,
// and cannot get away from the warden.
func confine(sys *syscall.SysProcAttr) error {
	sys.Pdeathsig = syscall.SIGKILL
	// Root gets all of the bounding set at exec. Nobody else may empty it, or needs to.
	for capability := range uintptr(64) {
		_ = unix.Prctl(unix.PR_CAPBSET_DROP, capability, 0, 0, 0)
	}
	header, sets, err := capabilities()
	if err != nil {
		return err
	}
	// This empties the ambient set too, by which systemd grants capabilities.
	sets[0].Inheritable, sets[1].Inheritable = 0, 0
	return errors.Join(
		unix.Capset(header, &sets[0]),
		unix.Prctl(unix.PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0),
		unix.Prctl(unix.PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0),
	)
}

func capabilities() (header *unix.CapUserHeader, sets [2]unix.CapUserData, err error) {
	header = &unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}
	err = unix.Capget(header, &sets[0])
	return header, sets, err
}

// MayChangeAccount reports whether this process can start a program under another
// account, and end it again.
func MayChangeAccount() bool {
	const needed = 1<<unix.CAP_SETUID | 1<<unix.CAP_SETGID | 1<<unix.CAP_KILL
	_, sets, err := capabilities()
	return err == nil && sets[0].Effective&needed == needed
}

// descendants lists the processes below this one.
func descendants() []int {
	children := map[int][]int{}
	entries, _ := os.ReadDir("/proc")
	for _, entry := range entries {
		pid, err := strconv.Atoi(entry.Name())
		if err != nil {
			continue
		}
		// The line is "pid (name) state parent ...", and a name may hold anything.
		stat, _ := os.ReadFile("/proc/" + entry.Name() + "/stat")
		fields := strings.Fields(string(stat[bytes.LastIndexByte(stat, ')')+1:]))
		if len(fields) > 1 {
			parent, _ := strconv.Atoi(fields[1])
			children[parent] = append(children[parent], pid)
		}
	}
	found := children[os.Getpid()]
	for i := 0; i < len(found); i++ {
		found = append(found, children[found[i]]...)
	}
	return found
}
