package e2e

import (
	"encoding/json"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/orglatch/orglatch/e2e/internal/rig"
	"github.com/orglatch/orglatch/upstream/fakegithub"
)

// The list holds the first release's names. What a later release added is taken
// from its own binary, so the list never has to grow.
func TestEveryReleasedCommandFlagMetricAndAuditEventIsStillThere(t *testing.T) {
	forEachRelease(t, func(t *testing.T, release string) {
		list, err := os.ReadFile("testdata/release/names.txt")
		if err != nil {
			t.Fatal(err)
		}
		listed := strings.Split(strings.TrimSpace(string(list)), "\n")
		released := publicNames(t, release)
		equal(t, "listed names that the release lacks", without(listed, released), []string{})
		equal(t, "released names that today's binary lacks", without(released, publicNames(t, rig.Binary(t, "./cmd/orglatch"))), []string{})
	})
}

// Between them, the files use every option and every JSON field of the first
// release. Validation calls none of the servers that they name.
func TestEveryReleasedConfigStillLoads(t *testing.T) {
	forEachRelease(t, func(t *testing.T, release string) {
		for _, binary := range []string{release, rig.Binary(t, "./cmd/orglatch")} {
			s := rig.Prepare(t, rig.Options{Binary: binary, Env: []string{"SECRET=" + rig.Key}})
			for _, name := range []string{"Caddyfile", "caddy.json"} {
				command(s, "validate", "--config", filepath.Join(rig.Root(), "e2e", "testdata", "release", name))
			}
		}
	})
}

func without(all, others []string) []string {
	return slices.DeleteFunc(append([]string{}, all...), func(name string) bool { return slices.Contains(others, name) })
}

// publicNames runs a binary through every flow, and lists the names that scripts,
// dashboards and alerts can depend on.
func publicNames(t *testing.T, binary string) []string {
	opts := releaseOptions(binary, nil)
	opts.Config = everyFlowConfig
	opts.GitHub = fakegithub.Options{WebhookSecret: webhookSecret, DeviceInterval: time.Second}
	s := startRelease(t, opts, nil)
	runEveryFlow(s)
	s.Get("/api?code=1", s.GitHub.ClassicToken("teammate", "read:org")).Expect(200)
	command(s, "users", "unblock", "admin")
	command(s, "grants", "revoke", "--user", "admin")
	command(s, "signing-key", "rotate")
	command(s, "signing-key", "rotate", "--drop-old")

	names := slices.Concat(commandNames(s, "demo"), commandNames(s, "orglatch"), metricNames(s))
	// The binary has the module's commands at its top level too.
	for _, name := range subcommands(command(s, "orglatch", "--help")) {
		names = append(names, commandNames(s, name)...)
	}
	s.Process.Stop(os.Interrupt) // Now the log is complete.
	names = append(names, auditNames(s)...)
	slices.Sort(names)
	return slices.Compact(names)
}

var (
	helpCommand = regexp.MustCompile(`(?m)^  ([a-z][a-z-]*) +[A-Z]`)
	helpFlag    = regexp.MustCompile(`(?m)^ +((?:-\w, )?--[a-z-]+(?: \w+)?)  `)
	metricLine  = regexp.MustCompile(`(?m)^(orglatch_\w+)\{(.*)\}`)
	metricLabel = regexp.MustCompile(`(\w+)="[^"]*"`)
)

func subcommands(help string) (names []string) {
	_, list, _ := strings.Cut(help, "Available Commands:")
	for _, match := range helpCommand.FindAllStringSubmatch(list, -1) {
		names = append(names, match[1])
	}
	return names
}

// commandNames lists a command, its flags, and the same for the commands below it.
func commandNames(s *rig.Stack, path string) []string {
	help := command(s, strings.Fields(path+" --help")...)
	names := []string{"command " + path}
	_, flags, _ := strings.Cut(help, "\nFlags:")
	for _, match := range helpFlag.FindAllStringSubmatch(flags, -1) {
		if match[1] != "-h, --help" {
			names = append(names, "command "+path+" "+match[1])
		}
	}
	for _, name := range subcommands(help) {
		names = append(names, commandNames(s, path+" "+name)...)
	}
	return names
}

func metricNames(s *rig.Stack) (names []string) {
	for _, line := range metricLine.FindAllStringSubmatch(metrics(s), -1) {
		for _, label := range metricLabel.FindAllStringSubmatch(line[2], -1) {
			names = append(names, "metric "+line[1]+" "+label[1])
		}
	}
	return names
}

func auditNames(s *rig.Stack) (names []string) {
	for line := range strings.Lines(s.Log.String()) {
		var entry map[string]any
		err := json.Unmarshal([]byte(line), &entry)
		if err != nil || entry["logger"] != "http.handlers.orglatch.audit" {
			continue
		}
		event := entry["event"].(string)
		names = append(names, "audit event "+event)
		// The manual gives these events' reasons as names to filter by.
		if entry["outcome"] == "ok" && (event == "admin" || event == "sign_in") {
			names = append(names, "audit event "+event+" "+entry["reason"].(string))
		}
		for field := range entry {
			names = append(names, "audit field "+field)
		}
	}
	return names
}
