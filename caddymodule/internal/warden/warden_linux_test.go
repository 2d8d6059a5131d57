package warden

import (
	"io"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/orglatch/orglatch/internal/expect"
	"github.com/orglatch/orglatch/internal/puppet"
)

// shell runs a script, and returns what it printed and how it ended.
func shell(t *testing.T, account *Account, script string) (output, outcome string) {
	t.Helper()
	p, err := Start(Spec{Path: "/bin/sh", Args: []string{"sh", "-c", script}, Env: []string{"PATH=/usr/bin:/bin"}, Dir: "/", Account: account})
	expect.NoError(t, err)
	defer p.Stdout.Close()
	defer p.Stderr.Close()
	out, err := io.ReadAll(p.Stdout)
	expect.NoError(t, err)
	return strings.Join(strings.Fields(string(out)), " "), p.Wait()
}

func TestAProgramGetsNoFileOfTheGateway(t *testing.T) {
	inherited, err := syscall.Open("/etc/passwd", syscall.O_RDONLY, 0) // Not closed at exec.
	expect.NoError(t, err)
	defer syscall.Close(inherited)
	high, err := unix.FcntlInt(uintptr(inherited), unix.F_DUPFD, 50)
	expect.NoError(t, err)
	defer syscall.Close(high)
	output, outcome := shell(t, nil, "ls /proc/$$/fd; exit 4")
	expect.Equal(t, "descriptors", output, "0 1 2")
	expect.Equal(t, "outcome", outcome, "ended with exit status 4")
}

func TestAProgramGetsNoGroupOrCapability(t *testing.T) {
	if !MayChangeAccount() {
		t.Skip("this needs the right to change accounts")
	}
	const script = `id -u; id -G; grep -E '^(Cap(Inh|Prm|Eff|Amb)|NoNewPrivs)' /proc/$$/status | cut -f2 | uniq; echo hello >/dev/stdout`
	for want, account := range map[string]*Account{"65534 65533": {65534, 65533}, "0 0": nil} {
		output, _ := shell(t, account, script)
		expect.Equal(t, "output", output, want+" 0000000000000000 1 hello")
	}
}

func TestAProgramThatCannotStartIsExplained(t *testing.T) {
	p, err := Start(Spec{Path: "/nowhere/server", Dir: "/"})
	expect.NoError(t, err)
	expect.Equal(t, "outcome", p.Wait(), "could not be started: no such file or directory: check that its account may run /nowhere/server and enter /")
}

func TestNothingOutlivesAProgram(t *testing.T) {
	for name, script := range map[string]string{
		"it exits":            `trap "" TERM; setsid sleep 600 & echo $!`,
		"it kills its warden": `sleep 600 >/dev/null & echo $!; sleep 0.5; kill -9 $PPID; wait`,
	} {
		output, _ := shell(t, nil, script)
		pid, err := strconv.Atoi(output)
		expect.NoError(t, err)
		for deadline := time.Now().Add(time.Minute); puppet.IsAlive(pid); time.Sleep(10 * time.Millisecond) {
			if time.Now().After(deadline) {
				t.Fatalf("%s, and its child lives on", name)
			}
		}
	}
}
