// Package rig starts the built gateway with a stand-in GitHub and an upstream,
// and plays the browser and the OAuth client.
package rig

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"
)

// patience is how long anything may take before a test gives up. It is far above
// any real duration: no test measures speed.
const patience = 60 * time.Second

// Missing fails the test in CI, and skips it elsewhere.
func Missing(t testing.TB, what string) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatalf("%s is missing; .ci/run installs it", what)
	}
	t.Skipf("%s is missing; .ci/run installs it", what)
}

var lastPort atomic.Int32

// FreeAddress returns a loopback address for another process to listen on. The
// port is below the range that the system hands out, so nothing takes it meanwhile.
func FreeAddress(t testing.TB) string {
	t.Helper()
	// A process that another test starts now would hold the trial listener open for a moment.
	syscall.ForkLock.RLock()
	defer syscall.ForkLock.RUnlock()
	lastPort.CompareAndSwap(0, 1+rand.Int32N(12_000))
	for range 1000 {
		address := fmt.Sprintf("127.0.0.1:%d", 20_000+lastPort.Add(1)%12_000)
		if listener, err := net.Listen("tcp", address); err == nil {
			_ = listener.Close()
			return address
		}
	}
	t.Fatal("no free port")
	return ""
}

// Eventually waits until done reports true.
func Eventually(t testing.TB, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !done(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

// Output gathers what processes print.
type Output struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (o *Output) Write(p []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.Write(p)
}

func (o *Output) String() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.String()
}

// Command returns a command whose home is dir, with none of this machine's
// settings that the gateway would read.
func Command(dir, binary string, args ...string) *exec.Cmd {
	cmd := exec.Command(binary, args...)
	cmd.Dir = dir
	cmd.Env = []string{"PATH=" + os.Getenv("PATH"), "HOME=" + dir, "XDG_DATA_HOME=" + filepath.Join(dir, "data"), "XDG_CONFIG_HOME=" + filepath.Join(dir, "config")}
	return cmd
}

// Process is a running program, which ends with its test.
type Process struct {
	*exec.Cmd
	Output *Output
	done   chan struct{}
}

// Spawn starts cmd. A nil output means a new one.
func Spawn(t testing.TB, cmd *exec.Cmd, output *Output) *Process {
	t.Helper()
	if output == nil {
		output = &Output{}
	}
	p := &Process{Cmd: cmd, Output: output, done: make(chan struct{})}
	cmd.Stdout, cmd.Stderr = output, output
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	go func() {
		_ = cmd.Wait() // ProcessState has the result.
		close(p.done)
	}()
	t.Cleanup(func() { p.Stop(os.Kill) })
	return p
}

// Stop sends a signal, waits for the end and returns the exit code.
func (p *Process) Stop(signal os.Signal) int {
	_ = p.Process.Signal(signal) // It may have ended already.
	select {
	case <-p.done:
	case <-time.After(patience):
		_ = p.Process.Kill()
		<-p.done
	}
	return p.ProcessState.ExitCode()
}

// Exited reports whether the process has ended.
func (p *Process) Exited() bool {
	select {
	case <-p.done:
		return true
	default:
		return false
	}
}

// Await waits until ready reports true, and fails if the process ends first.
func (p *Process) Await(t testing.TB, what string, ready func() bool) {
	t.Helper()
	Eventually(t, what, func() bool {
		exited := p.Exited()
		if ready() {
			return true
		}
		if exited {
			t.Fatalf("the process ended before %s:\n%s", what, p.Output)
		}
		return false
	})
}

// AwaitOutput waits until the process has printed text.
func (p *Process) AwaitOutput(t testing.TB, text string) {
	t.Helper()
	p.Await(t, "it printed "+text, func() bool { return strings.Contains(p.Output.String(), text) })
}

// AwaitPort waits until something listens on address.
func (p *Process) AwaitPort(t testing.TB, address string) {
	t.Helper()
	p.Await(t, "it listened on "+address, func() bool {
		conn, err := net.Dial("tcp", address)
		return err == nil && conn.Close() == nil
	})
}

// ShortTempDir is t.TempDir with a path short enough for a Unix socket.
func ShortTempDir(t testing.TB) string {
	dir, err := os.MkdirTemp("", "ol")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	return dir
}
