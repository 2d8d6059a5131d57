//go:build unix

package warden

import (
	"cmp"
	"encoding/json"
	"os"
	"syscall"
)

// Supported says whether this system can run programs.
const Supported = true

// Process is a program under its warden.
type Process struct {
	Stdin, Stdout, Stderr *os.File

	warden *os.Process
	// orders is closed to end the program. The warden writes to reports.
	orders, reports *os.File
}

// Start starts a warden. If the program itself cannot be started, Wait says why.
func Start(spec Spec) (*Process, error) {
	self, err := executable()
	if err != nil {
		return nil, err
	}
	// Both lists are in the order of the warden's descriptors.
	var ours, theirs []*os.File
	defer func() { closeAll(theirs) }()
	for fd := range reportsFD + 1 {
		r, w, err := os.Pipe()
		if err != nil {
			closeAll(ours)
			return nil, err
		}
		if fd == syscall.Stdin || fd == ordersFD {
			ours, theirs = append(ours, w), append(theirs, r)
		} else {
			ours, theirs = append(ours, r), append(theirs, w)
		}
	}
	// In a session of its own, it outlives a Ctrl-C or a kill of the gateway's group.
	attr := &os.ProcAttr{Env: []string{"GOMAXPROCS=1"}, Files: theirs, Sys: &syscall.SysProcAttr{Setsid: true}}
	warden, err := os.StartProcess(self, []string{processName}, attr)
	if err != nil {
		closeAll(ours)
		return nil, err
	}
	p := &Process{Stdin: ours[0], Stdout: ours[1], Stderr: ours[2], warden: warden, orders: ours[ordersFD], reports: ours[reportsFD]}
	go func() { _ = json.NewEncoder(p.orders).Encode(spec) }() // If this fails, the warden reports it.
	return p, nil
}

// Stop has the program ended within a second, and returns at once.
func (p *Process) Stop() { closeAll([]*os.File{p.Stdin, p.orders}) }

// Wait returns when the program and all that it started have ended. It says how, in
// words such as "ended with exit status 1". The caller closes Stdout and Stderr.
func (p *Process) Wait() string {
	var last report
	for reports := json.NewDecoder(p.reports); reports.More(); {
		if err := reports.Decode(&last); err != nil {
			break
		}
	}
	if last.Outcome == "" && last.PID != 0 {
		_ = syscall.Kill(-last.PID, syscall.SIGKILL) // The warden was killed before it could.
	}
	_, _ = p.warden.Wait() // The report has all there is to know.
	p.Stop()
	_ = p.reports.Close()
	return cmp.Or(last.Outcome, "was killed")
}

func closeAll(files []*os.File) {
	for _, file := range files {
		_ = file.Close()
	}
}
