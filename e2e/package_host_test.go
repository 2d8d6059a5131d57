package e2e

import (
	"fmt"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/orglatch/orglatch/e2e/internal/rig"
	"github.com/orglatch/orglatch/internal/isolated"
)

// host is this machine as a mount namespace sees it, in which /run is empty and what is
// written to the system's directories is thrown away. So dpkg and useradd run for real.
type host struct {
	t *testing.T
	// pid is the process that keeps the namespace alive.
	pid string
}

func newHost(t *testing.T) *host {
	t.Helper()
	const script = `set -e
		umask 022
		for dir in etc usr var; do
			mkdir $dir $dir.work
			mount -t overlay overlay -o lowerdir=/$dir,upperdir=$PWD/$dir,workdir=$PWD/$dir.work /$dir
		done
		mount -t tmpfs -o mode=755 tmpfs /run
		echo mounted
		exec sleep infinity`
	keeper := rig.Spawn(t, isolated.Command(t, "unshare", "--mount", "--propagation", "private", "sh", "-c", script), nil)
	keeper.AwaitOutput(t, "mounted")
	return &host{t, strconv.Itoa(keeper.Process.Pid)}
}

// command returns a script that root runs in the directory /.
func (h *host) command(script string) *exec.Cmd {
	cmd := isolated.Command(h.t, "nsenter", "--mount", "--target", h.pid, "sh", "-ec", script)
	cmd.Env = append(cmd.Env, "PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin")
	return cmd
}

// run returns what a script prints, which must succeed.
func (h *host) run(script string) string {
	h.t.Helper()
	out, err := h.command(script).CombinedOutput()
	if err != nil {
		h.t.Fatalf("%s: %v\n%s", script, err, out)
	}
	return string(out)
}

// fail returns what a script prints, which must fail.
func (h *host) fail(script string) string {
	h.t.Helper()
	out, err := h.command(script).CombinedOutput()
	if err == nil {
		h.t.Fatalf("%s succeeded:\n%s", script, out)
	}
	return string(out)
}

func (h *host) write(path, text string) {
	h.t.Helper()
	h.run("cat >" + path + " <<'END'\n" + text + "\nEND")
}

// setting returns the words of a key in the installed unit and its drop-ins.
func (h *host) setting(key string) string {
	text := h.run("cat /usr/lib/systemd/system/orglatch.service $(find /etc/systemd/system -path '*/orglatch.service.d/*.conf')")
	var values []string
	for _, match := range regexp.MustCompile(`(?m)^`+key+`=(.*)`).FindAllStringSubmatch(text, -1) {
		values = append(values, match[1])
	}
	return strings.Join(values, " ")
}

// unitScript returns a script that runs ExecStart or ExecReload with the directories,
// variables, account and capabilities that systemd would give it, but not its sandbox.
func (h *host) unitScript(line string) string {
	capabilities := func(key string) string {
		return "-all" + strings.ToLower(strings.ReplaceAll(" "+h.setting(key), " CAP_", ",+"))
	}
	user, ambient := h.setting("User"), capabilities("AmbientCapabilities")
	var script strings.Builder
	for kind, parent := range map[string]string{"State": "/var/lib", "Runtime": "/run", "Logs": "/var/log"} {
		fmt.Fprintf(&script, "install -d -o %s -m %s %s/%s\n", user, h.setting(kind+"DirectoryMode"), parent, h.setting(kind+"Directory"))
	}
	fmt.Fprintf(&script, "umask %s; set -a; HOME=~%s; . %s\n", h.setting("UMask"), user, h.setting("EnvironmentFile"))
	fmt.Fprintf(&script, "exec setpriv --reuid=%s --regid=%s --init-groups --no-new-privs --inh-caps=%s --ambient-caps=%[3]s --bounding-set=%s %s",
		user, h.setting("Group"), ambient, capabilities("CapabilityBoundingSet"), h.setting(line))
	return script.String()
}
