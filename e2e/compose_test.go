package e2e

import (
	"maps"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/orglatch/orglatch/e2e/internal/rig"
)

const (
	composeFile       = "docker-compose.yaml"
	composeStoresFile = "docker-compose.stores.yaml"
)

type composeService struct {
	Command, Ports, Volumes []string
	Environment             map[string]string
	NetworkMode             string `yaml:"network_mode"`
}

// listen returns the service's --listen address, or "".
func (c composeService) listen() string {
	if i := slices.Index(c.Command, "--listen"); i >= 0 {
		return c.Command[i+1]
	}
	return ""
}

func repositoryFile(t *testing.T, name string) []byte {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(rig.Root(), name))
	if err != nil {
		t.Fatal(err)
	}
	return text
}

func composeServices(t *testing.T, name string) map[string]composeService {
	t.Helper()
	var file struct{ Services map[string]composeService }
	if err := yaml.Unmarshal(repositoryFile(t, name), &file); err != nil {
		t.Fatalf("%s: %v", name, err)
	}
	return file.Services
}

func TestComposeFilesAreValidWithNoSetUp(t *testing.T) {
	t.Parallel()
	if _, err := exec.LookPath("docker-compose"); err != nil {
		rig.Missing(t, "docker-compose")
	}
	var files []string
	for _, name := range []string{composeFile, composeStoresFile} {
		files = append(files, "-f", filepath.Join(rig.Root(), name))
		// Any output is a warning, such as of a variable that the user would have to set.
		out, err := rig.Command(t.TempDir(), "docker-compose", append(files, "config", "-q")...).CombinedOutput()
		if err != nil || len(out) > 0 {
			t.Errorf("%s: %v\n%s", name, err, out)
		}
	}
}

func TestComposePublishesOnLoopbackOnlyAndNoUpstream(t *testing.T) {
	t.Parallel()
	var published []string
	for _, file := range []string{composeFile, composeStoresFile} {
		for _, service := range composeServices(t, file) {
			published = append(published, service.Ports...)
		}
	}
	equal(t, "published ports", published, []string{"127.0.0.1:8080:8080", "127.0.0.1:9100:9100"})

	services := composeServices(t, composeFile)
	listeners, networks := map[string]string{}, map[string]string{}
	for name, service := range services {
		listeners[name], networks[name] = service.listen(), service.NetworkMode
	}
	env := services["gateway"].Environment
	listeners["gateway"] = net.JoinHostPort(env["ORGLATCH_BIND"], env["ORGLATCH_PORT"])
	equal(t, "listeners", listeners, map[string]string{"gateway": "0.0.0.0:8080", "github": "0.0.0.0:9100", "api": "127.0.0.1:9101", "mcp": "127.0.0.1:9102"})
	equal(t, "networks", networks, map[string]string{"gateway": "", "github": "service:gateway", "api": "service:gateway", "mcp": "service:gateway"})
	contains(t, "the admin address", env["ORGLATCH_ADMIN"], "unix//run/")
}

// engine stands in for Docker. A container is a process on loopback with a new
// directory for its root, in which only the volumes are kept from run to run.
type engine struct {
	*rig.Stack
	t *testing.T
	// addresses moves the file's hosts and ports to free ones on loopback.
	addresses *strings.Replacer
}

func newEngine(t *testing.T) engine {
	s := rig.Prepare(t, rig.Options{Binary: customCaddy(t)})
	moves := []string{"0.0.0.0", "127.0.0.1"}
	for port, address := range map[string]string{"8080": s.Address, "9100": rig.FreeAddress(t), "9101": rig.FreeAddress(t), "9102": rig.FreeAddress(t)} {
		moves = append(moves, port, strings.TrimPrefix(address, "127.0.0.1:"))
	}
	return engine{s, t, strings.NewReplacer(moves...)}
}

// container prepares a service's files, and returns a way to run commands in it.
func (e engine) container(service composeService) func(command ...string) *exec.Cmd {
	root := rig.ShortTempDir(e.t)
	e.mkdir(filepath.Join(root, "run", "caddy")) // The image has it.
	for _, volume := range service.Volumes {
		parts := strings.Split(volume, ":")
		source, target := filepath.Join(rig.Root(), parts[0]), filepath.Join(root, parts[1])
		if !strings.HasPrefix(parts[0], ".") {
			source = e.mkdir(filepath.Join(e.Dir, "volumes", parts[0]))
		}
		e.mkdir(filepath.Dir(target))
		if err := os.Symlink(source, target); err != nil {
			e.t.Fatal(err)
		}
	}
	absolute := regexp.MustCompile(`^(unix/)?/`)
	move := func(text string) string { return absolute.ReplaceAllString(e.addresses.Replace(text), "${1}"+root+"/") }
	programs := map[string]string{"caddy": e.Binary, "agentweaver": rig.Binary(e.t, "./cmd/agentweaver")}

	return func(command ...string) *exec.Cmd {
		cmd := rig.Command(root, programs[command[0]])
		for _, arg := range command[1:] {
			cmd.Args = append(cmd.Args, move(arg))
		}
		for name, value := range service.Environment {
			cmd.Env = append(cmd.Env, name+"="+move(value))
		}
		return cmd
	}
}

func (e engine) mkdir(dir string) string {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		e.t.Fatal(err)
	}
	return dir
}

// up starts the services, the gateway first as Compose must. It returns the
// processes, and a way to run commands in the gateway's container.
func (e engine) up(services map[string]composeService) (running []*rig.Process, inGateway func(...string) *exec.Cmd) {
	gateway := services["gateway"]
	// An address left to its default would not be moved, and might be a stranger's.
	for _, match := range regexp.MustCompile(`\{\$(\w+):[^}]*\d\}`).FindAllSubmatch(repositoryFile(e.t, "Caddyfile.example"), -1) {
		if gateway.Environment[string(match[1])] == "" {
			e.t.Fatalf("%s does not set %s", composeFile, match[1])
		}
	}
	inGateway = e.container(gateway)
	running = append(running, rig.Spawn(e.t, inGateway(gateway.Command...), e.Log))
	running[0].Await(e.t, "the health check passed", func() bool { return e.Get("/readyz", "").Status == 200 })

	for name, service := range services {
		if name != "gateway" {
			p := rig.Spawn(e.t, e.container(service)(service.Command...), e.Log)
			p.AwaitPort(e.t, e.addresses.Replace(service.listen()))
			running = append(running, p)
		}
	}
	return running, inGateway
}

func TestComposeServicesSignInAndKeepTheirStateInVolumes(t *testing.T) {
	t.Parallel()
	e, services := newEngine(t), composeServices(t, composeFile)
	running, inGateway := e.up(services)

	e.Get("/", "").Expect(200, "Agentweaver")
	client := e.Connect("/mcp", "member", nil).ClientSession
	rig.CallTool(t, client, "whoami", nil).Expect(200, `"login":"member"`, `"auth":"oauth"`)
	rig.CallTool(t, client, "github_repos", map[string]any{"account": "acme"}).Expect(200, "acme/")
	rig.CallTool(t, client, "project_create", map[string]any{"name": "Kept"})
	e.Get("/api/projects", services["gateway"].Environment["AGENTWEAVER_API_KEY"]).Expect(200, `"Kept"`)
	out, _ := inGateway("caddy", "orglatch", "grants", "list").CombinedOutput()
	contains(t, "the grants", string(out), "member:1001")

	session := e.Session("member")
	for _, p := range running {
		equal(t, "the exit code of "+p.Args[1], p.Stop(syscall.SIGTERM), 0)
	}
	e.up(services)
	e.Get("/api/projects", session).Expect(200, `"Kept"`)
}

func TestComposeStoresGiveAValidConfig(t *testing.T) {
	t.Parallel()
	gateway := composeServices(t, composeFile)["gateway"]
	maps.Copy(gateway.Environment, composeServices(t, composeStoresFile)["gateway"].Environment)
	inGateway := newEngine(t).container(gateway)

	// Neither command opens a store.
	for verb, wanted := range map[string][]string{"adapt": {`"postgres"`, `"vault"`}, "validate": {"Valid configuration"}} {
		out, _ := inGateway("caddy", verb, "--config", "/etc/caddy/Caddyfile").CombinedOutput()
		contains(t, "the output of "+verb, string(out), wanted...)
	}
}
