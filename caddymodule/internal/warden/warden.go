//go:build unix

package warden

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"
	"strconv"
	"syscall"
	"time"
)

// processName makes this binary a warden, and is what ps shows of one.
const processName = "orglatch-warden"

// The warden's descriptors, after the three that it hands on.
const (
	ordersFD  = 3
	reportsFD = 4
)

// A program that is told to end gets this long after its stdin has closed, and again
// after SIGTERM. The sum leaves time to end it within 2 s of a loss of access.
const patience = 400 * time.Millisecond

// report is sent when the program has started, and again when all is over.
type report struct {
	PID     int
	Outcome string
}

// A warden takes over here, and not in main, so that it works in any Caddy build and
// sets up little of one.
func init() {
	if len(os.Args) != 1 || os.Args[0] != processName {
		return
	}
	runtime.LockOSThread() // Rights are dropped per thread, so the same one must fork.
	reports := json.NewEncoder(os.NewFile(reportsFD, "reports"))
	outcome := supervise(os.NewFile(ordersFD, "orders"), reports)
	_ = reports.Encode(report{Outcome: outcome}) // The gateway may be gone.
	os.Exit(0)
}

func supervise(orders *os.File, reports *json.Encoder) (outcome string) {
	var spec Spec
	if err := json.NewDecoder(orders).Decode(&spec); err != nil {
		return "was not started: " + err.Error()
	}
	pid, err := launch(spec)
	if err != nil {
		return "could not be started: " + err.Error()
	}
	_ = reports.Encode(report{PID: pid})
	// The gateway must notice if the program closes these.
	_, _ = os.Stdin.Close(), os.Stdout.Close()

	exited, allGone, dismissed := make(chan string, 1), make(chan struct{}), make(chan struct{})
	go reap(pid, exited, allGone)
	go func() {
		_, _ = io.Copy(io.Discard, orders)
		close(dismissed)
	}()
	select {
	case outcome = <-exited:
		endAll(pid, allGone)
		return outcome
	case <-dismissed:
		waitFor(allGone, patience)
		endAll(pid, allGone)
		return <-exited
	}
}

func launch(spec Spec) (pid int, err error) {
	if err := keepFilesFromChild(); err != nil {
		return 0, err
	}
	sys := &syscall.SysProcAttr{Setsid: true}
	if spec.Account != nil {
		// With no Groups, it gets no extra group.
		sys.Credential = &syscall.Credential{Uid: spec.Account.UID, Gid: spec.Account.GID}
	} else {
		_ = syscall.Setgroups(nil) // Only a privileged process may give its groups up.
	}
	if err := confine(sys); err != nil {
		return 0, err
	}
	for fd := range ordersFD {
		_ = syscall.Fchmod(fd, 0o666) // Another account could not open /dev/stderr otherwise.
	}
	pid, err = syscall.ForkExec(spec.Path, spec.Args, &syscall.ProcAttr{Dir: spec.Dir, Env: spec.Env, Files: []uintptr{0, 1, 2}, Sys: sys})
	if errors.Is(err, syscall.EPERM) {
		return 0, fmt.Errorf("%w: to change accounts, the gateway needs CAP_SETUID, CAP_SETGID and CAP_KILL", err)
	}
	if err != nil {
		return 0, fmt.Errorf("%w: check that its account may run %s and enter %s", err, spec.Path, spec.Dir)
	}
	return pid, nil
}

// keepFilesFromChild covers those that the gateway itself inherited, such as sockets
// from systemd, which Go would pass on.
func keepFilesFromChild() error {
	open, err := os.ReadDir("/dev/fd")
	for _, entry := range open {
		fd, _ := strconv.Atoi(entry.Name())
		if fd >= ordersFD {
			syscall.CloseOnExec(fd)
		}
	}
	return err
}

// reap collects the program and the orphans that fall to the warden.
func reap(program int, exited chan<- string, allGone chan<- struct{}) {
	defer close(allGone)
	for {
		var status syscall.WaitStatus
		pid, err := syscall.Wait4(-1, &status, 0, nil)
		switch {
		case errors.Is(err, syscall.EINTR):
		case err != nil:
			return
		case pid == program && status.Signaled():
			exited <- "was ended by the signal " + strconv.Quote(status.Signal().String())
		case pid == program:
			exited <- "ended with exit status " + strconv.Itoa(status.ExitStatus())
		}
	}
}

// endAll repeats its kill, since each death can leave the warden new orphans.
func endAll(program int, allGone <-chan struct{}) {
	signalAll(program, syscall.SIGTERM)
	for wait := patience; !waitFor(allGone, wait); wait = 20 * time.Millisecond {
		signalAll(program, syscall.SIGKILL)
	}
	_ = syscall.Kill(-program, syscall.SIGKILL) // Outside Linux, orphans are not waited for.
}

func signalAll(program int, signal syscall.Signal) {
	_ = syscall.Kill(-program, signal)
	for _, pid := range descendants() {
		_ = syscall.Kill(pid, signal)
	}
}

func waitFor(done <-chan struct{}, limit time.Duration) bool {
	select {
	case <-done:
		return true
	case <-time.After(limit):
		return false
	}
}
