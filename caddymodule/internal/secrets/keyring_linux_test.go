package secrets

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/orglatch/orglatch/internal/expect"
)

// busConfig has no service directory, so the bus starts no program by itself.
const busConfig = `<busconfig><type>session</type><listen>%s</listen><policy context="default">
<allow send_destination="*" eavesdrop="true"/><allow eavesdrop="true"/><allow own="*"/></policy></busconfig>`

// startKeyring runs gnome-keyring on a session bus of its own, and returns its process.
func startKeyring(t *testing.T) *os.Process {
	home, err := os.MkdirTemp("", "ol") // Short enough for a socket.
	expect.NoError(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(home) })
	socket, config := filepath.Join(home, "bus"), filepath.Join(home, "bus.conf")
	expect.NoError(t, os.WriteFile(config, fmt.Appendf(nil, busConfig, "unix:path="+socket), 0o600))
	t.Setenv("DBUS_SESSION_BUS_ADDRESS", "unix:path="+socket)

	start := func(ready func() error, program string, args ...string) *os.Process {
		if _, err := exec.LookPath(program); err != nil && os.Getenv("CI") == "true" {
			t.Fatalf("%s is missing; .ci/run installs it", program)
		} else if err != nil {
			t.Skipf("%s is missing; .ci/run installs it", program)
		}
		cmd := exec.Command(program, args...)
		cmd.Env = []string{"HOME=" + home, "XDG_RUNTIME_DIR=" + home, "DBUS_SESSION_BUS_ADDRESS=unix:path=" + socket}
		cmd.Stdin = strings.NewReader("the keyring's password")
		expect.NoError(t, cmd.Start())
		t.Cleanup(func() { _, _ = cmd.Process.Kill(), cmd.Wait() })
		for deadline := time.Now().Add(time.Minute); ready() != nil; time.Sleep(50 * time.Millisecond) {
			if time.Now().After(deadline) {
				t.Fatalf("%s did not get ready: %v", program, ready())
			}
		}
		return cmd.Process
	}
	start(func() error { _, err := os.Stat(socket); return err }, "dbus-daemon", "--nofork", "--config-file", config)
	return start(func() error { _, err := Keyring{"ready"}.Open(t.Context(), ReadWrite); return err },
		"gnome-keyring-daemon", "--foreground", "--unlock", "--components=secrets")
}

func TestKeyring(t *testing.T) {
	daemon := startKeyring(t)
	runSuite(t, func(t *testing.T) opener {
		return func() Backend { return openPlace(t, Keyring{t.Name()}) }
	})

	b := openPlace(t, Keyring{"one issuer"})
	expect.NoError(t, b.Put(t.Context(), "name", []byte("value")))
	t.Run("ServicesAreApart", func(t *testing.T) {
		if _, err := (Keyring{"another"}).Open(t.Context(), ReadOnly); !errors.Is(err, ErrNotFound) {
			t.Errorf("got error %v, want ErrNotFound", err)
		}
		wantAbsent(t, openPlace(t, Keyring{"another"}), "name")
	})
	t.Run("FrozenIsOutage", func(t *testing.T) {
		expect.NoError(t, daemon.Signal(syscall.SIGSTOP))
		// The first call is left hanging. It is a read, so it changes nothing later.
		for range 10 {
			ctx, cancel := context.WithTimeout(t.Context(), 200*time.Millisecond)
			_, err := b.Get(ctx, "name")
			if cancel(); err != nil {
				break
			}
		}
		wantOutageOfAll(t, b)
		expect.NoError(t, daemon.Signal(syscall.SIGCONT))
		wantValue(t, b, "name", "value")
	})
	t.Run("GoneIsOutage", func(t *testing.T) {
		expect.NoError(t, daemon.Kill())
		wantOutageOfAll(t, b)
		wantRefused(t, Keyring{"one issuer"}, "use secrets file")
	})
}
