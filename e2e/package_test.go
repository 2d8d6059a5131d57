package e2e

import (
	"net/http"
	"os"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/orglatch/orglatch/e2e/internal/rig"
	"github.com/orglatch/orglatch/internal/expect"
)

const (
	packageCaddyfile = "/etc/orglatch/Caddyfile"
	packageEnv       = "/etc/orglatch/orglatch.env"
	asNobody         = "setpriv --reuid=65534 --regid=65534 --clear-groups "
)

// TestThePackage follows docs/install.md, from the installation to the removal.
func TestThePackage(t *testing.T) {
	if os.Geteuid() != 0 {
		t.Skip("this needs root, to install the package in a mount namespace")
	}
	t.Parallel()
	for _, program := range []string{"goreleaser", "dpkg", "systemd-analyze"} {
		installed(t, program)
	}
	if !rig.Isolate(t) {
		return
	}
	deb := nativeDeb(t)
	h := newHost(t)
	h.run("dpkg -i " + deb)
	checkInstalledFiles(h)
	checkInstalledDemo(h)
	contains(t, "a start with the config unedited", h.fail(h.unitScript("ExecStart")), packageCaddyfile+":", "your-org")

	s := rig.Prepare(t, rig.Options{})
	configurePackage(h, s)
	checkStdioServerAndBlock(h, s)
	checkWithoutSystemd(h, s)
	checkUpgradeAndRemoval(h, deb)
}

func checkInstalledFiles(h *host) {
	t := h.t
	equal(t, "modes and owners", h.run("stat -c '%a %U' "+packageEnv+" "+packageCaddyfile+" /usr/bin/orglatch /var/lib/orglatch"),
		"600 root\n644 root\n755 root\n700 orglatch\n")
	h.run("cd /usr/share/orglatch; ls README.md docs/install.md monitoring/alerts.yaml monitoring/dashboard.json")
	equal(t, "systemd-analyze's complaints", h.run("systemd-analyze verify orglatch.service"), "")
	h.run("systemd-analyze security --offline=true --threshold=25 orglatch.service")
	equal(t, "ExecStart prints the environment", strings.Contains(h.setting("ExecStart"), "--environ"), false)
	equal(t, "the unit's rights", h.setting("CapabilityBoundingSet"), "CAP_NET_BIND_SERVICE")

	version := h.run("orglatch version")
	if !regexp.MustCompile(`^orglatch v\d\S+ \(commit [0-9a-f]{12}\), Caddy v2`).MatchString(version) {
		t.Errorf("the release is not stamped: %s", version)
	}
}

func checkInstalledDemo(h *host) {
	address := rig.FreeAddress(h.t)
	home := rig.ShortTempDir(h.t)
	expect.NoError(h.t, os.Chown(home, 65534, 65534))
	demo := rig.Spawn(h.t, h.command("export HOME="+home+" TMPDIR="+home+"; exec "+asNobody+"orglatch demo --listen "+address), nil)
	demo.AwaitOutput(h.t, "mcpServers")
	rig.Send(h.t, rig.Plain, rig.Request(h.t, http.MethodGet, "http://"+address+"/assets/main.js", "")).Expect(200, "import")
	contains(h.t, "the demo's curl line", h.run(regexp.MustCompile(`curl .*`).FindString(demo.Output.String())), `"auth":"automation_key"`)
	equal(h.t, "the demo's exit code", demo.Stop(os.Interrupt), 0)
}

// configurePackage makes the manual's edits. In place of the memory server, which needs
// the network, a script writes its file and says as whom it runs.
func configurePackage(h *host, s *rig.Stack) {
	const server = "sh -c `" + `read line; touch "$MEMORY_FILE_PATH"; printf '{"jsonrpc":"2.0","id":1,"result":{"account":"%s"}}\n' $(id -un); cat` + "`"
	edited := rewrite(h.t, h.run("cat "+packageCaddyfile), "https://mcp.example.com", s.URL, "\nmcp.example.com", "\n"+s.URL,
		"https://github.com", s.GitHubURL, "<your-org>", "acme", "npx -y @modelcontextprotocol/server-memory", server)
	h.write(packageCaddyfile, regexp.MustCompile(`(?m)^\t\t# (mcp |\t|\})`).ReplaceAllString(edited, "\t\t$1"))
	contains(h.t, "a start with the env file unedited", h.fail(h.unitScript("ExecStart")), "GITHUB_CLIENT_ID")
	h.write(packageEnv, rewrite(h.t, h.run("cat "+packageEnv), "_ID=", "_ID="+rig.ClientID, "_SECRET=", "_SECRET="+rig.ClientSecret))
}

func checkStdioServerAndBlock(h *host, s *rig.Stack) {
	t := h.t
	h.run("useradd --system mcp")
	contains(t, "a start without the drop-in", h.fail(h.unitScript("ExecStart")), "CAP_SETUID")
	h.run("userdel mcp")
	h.run(fencedBlock(t, "docs/install.md", "A stdio server", "sh"))
	equal(t, "systemd-analyze's complaints with the drop-in", h.run("systemd-analyze verify orglatch.service"), "")
	equal(t, "the rights with it", h.setting("CapabilityBoundingSet"), "CAP_NET_BIND_SERVICE CAP_SETUID CAP_SETGID CAP_KILL")

	gateway := rig.Spawn(t, h.command(h.unitScript("ExecStart")), s.Log)
	gateway.AwaitOutput(t, "serving initial configuration")
	s.Post("/memory", "", initializeCall).Expect(401)
	_, tokens := signInTo(s, "/memory", "member")
	s.Post("/memory", tokens.Access, initializeCall).Expect(200, `"account":"mcp"`)
	h.run("ls /var/lib/mcp/1001.jsonl")

	h.run("printf ':80 {\n respond reloaded\n}\n' >>" + packageCaddyfile)
	h.run(h.unitScript("ExecReload"))
	equal(t, "the new site, on a low port", h.run("curl -s http://127.0.0.1/"), "reloaded")

	contains(t, "a block by another account", h.fail(asNobody+"orglatch users block member"), "sudo")
	contains(t, "a block by root", h.run("orglatch users block member"), "member")
	s.Post("/memory", tokens.Access, initializeCall).Expect(403, "blocked")
	contains(t, "the audit log", h.run("grep users_block /var/log/orglatch/audit.log"), `"login":"member"`)
	equal(t, "the exit code", gateway.Stop(syscall.SIGTERM), 0)
}

// checkWithoutSystemd runs the manual's other way to start the same config.
func checkWithoutSystemd(h *host, s *rig.Stack) {
	h.run("rm -r /run/orglatch")
	script := rewrite(h.t, fencedBlock(h.t, "docs/install.md", "Without systemd", "sh"), "orglatch run", "exec orglatch run")
	gateway := rig.Spawn(h.t, h.command(script), nil)
	gateway.AwaitOutput(h.t, "serving initial configuration")
	_, tokens := signInTo(s, "/memory", "teammate")
	s.Post("/memory", tokens.Access, initializeCall).Expect(200, `"account":"mcp"`)
	contains(h.t, "the grants", h.run("orglatch grants list"), "teammate")
	gateway.Stop(syscall.SIGTERM)
}

func checkUpgradeAndRemoval(h *host, deb string) {
	t := h.t
	// The package's scripts take this directory to mean that systemd is running.
	h.run("mkdir -p /run/systemd/system")
	h.write("/usr/local/sbin/systemctl", "#!/bin/sh\necho \"systemctl $*\"")
	h.run("chmod +x /usr/local/sbin/systemctl")
	const data, config = "find /var/lib/orglatch /var/log/orglatch -type f | sort | xargs cksum", "cksum " + packageCaddyfile + " " + packageEnv
	dataBefore, configBefore := h.run(data), h.run(config)
	contains(t, "the data", dataBefore, "state.db", "audit.log")

	upgrade := h.run("dpkg -i " + deb)
	contains(t, "an upgrade", upgrade, "systemctl try-restart orglatch.service")
	equal(t, "an upgrade disables the unit", strings.Contains(upgrade, "disable"), false)
	contains(t, "a removal", h.run("dpkg --remove orglatch"), "systemctl disable --now orglatch.service")
	h.fail("ls /usr/bin/orglatch")
	equal(t, "the config after both", h.run(config), configBefore)
	h.run("dpkg --purge orglatch")
	equal(t, "the data after a purge", h.run(data), dataBefore)
}
