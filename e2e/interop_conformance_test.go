package e2e

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"log"
	"maps"
	"net/http"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/orglatch/orglatch/e2e/internal/rig"
)

const (
	conformanceScript = "node_modules/@modelcontextprotocol/conformance/dist/index.js"
	conformanceServer = "github.com/modelcontextprotocol/go-sdk/conformance/everything-server"
)

func TestInteropConformanceOfTheAuthorizationServer(t *testing.T) {
	if !isolateNode(t) {
		return
	}
	s := rig.Start(t, rig.Options{})
	address, results := rig.FreeAddress(t), t.TempDir()
	_, port, _ := strings.Cut(address, ":")
	client := s.RegisterAs(`{"redirect_uris":["http://` + address + `/callback"]}`)
	runSignedIn(t, s, conformanceScript, "authorization", "--url", s.Issuer, "--client-id", client.ID, "--resource", s.URL+"/mcp", "--port", port, "-o", results)

	// The exit code is 0 after a skipped check or a warning too.
	report := readConformance(t, results)
	t.Logf("%d authorization checks pass", report.total)
	equal(t, "checks that pass", report.total, 3)
	equal(t, "other checks", report.others, map[string]string{})
}

func TestInteropConformanceOfAServerSurvivesTheGateway(t *testing.T) {
	compareConformance(t, proxyFront(rig.Usual), runFront)
}

// expectServerConformance compares the suites' results with those behind this
// orglatch block.
func expectServerConformance(t *testing.T, config string) {
	compareConformance(t, proxyFront(config))
}

// front is a way to put the gateway before go-sdk's conformance server, at /mcp.
type front struct {
	name string
	// start gives each run a server of its own, since scenarios change its tools.
	start func(t *testing.T, era string) *rig.Stack
	// lost has, by era, the checks that pass only directly, each with the reason.
	lost map[string]map[string]string
}

func proxyFront(config string) front {
	return front{name: "reverse_proxy", start: func(t *testing.T, era string) *rig.Stack {
		return rig.Start(t, rig.Options{Config: config, Site: "reverse_proxy " + startConformanceServer(t, era) + " {\n header_up Host {upstream_hostport}\n}"})
	}}
}

var runFront = front{
	name:  "run",
	start: func(t *testing.T, _ string) *rig.Stack { return startStdio(t, "", rig.Binary(t, conformanceServer)) },
	lost: map[string]map[string]string{
		sessionEra: {
			streamsCheck: plainJSON,
			"server-server-sse-polling/server-sse-retry-field": "a stream cannot be resumed, so run never closes one early and names no time to reconnect",
		},
		statelessEra: {streamsCheck: plainJSON},
	},
}

const (
	streamsCheck = "server-server-sse-multiple-streams/server-sse-streams-functional"
	plainJSON    = "a response with nothing before it is plain JSON, so the check finds no stream to read"
)

// compareConformance requires that each check of the server suites that go-sdk's
// server passes over HTTP, it also passes behind each front. The caller is "member".
func compareConformance(t *testing.T, fronts ...front) {
	if !isolateNode(t, conformanceServer) {
		return
	}
	// The floors are a little under 82 and 165: a suite that ran nothing would compare as equal.
	for era, floor := range map[string]int{sessionEra: 75, statelessEra: 150} {
		t.Run(era, func(t *testing.T) {
			t.Parallel()
			direct := runServerSuite(t, era, "http://"+startConformanceServer(t, era))
			if direct.total < floor {
				t.Errorf("want at least %d to pass directly; these did not: %v", floor, direct.others)
			}
			for _, f := range fronts {
				t.Run(f.name, func(t *testing.T) { f.compare(t, era, direct) })
			}
		})
	}
}

func (f front) compare(t *testing.T, era string, direct conformanceReport) {
	s := f.start(t, era)
	_, tokens := s.SignIn("member")
	behind := runServerSuite(t, era, bearerHop(t, s.Address, tokens.Access))

	t.Logf("%d checks pass directly, and %d through the gateway", direct.total, behind.total)
	for _, check := range slices.Sorted(maps.Keys(direct.passed)) {
		got, want := behind.passed[check], direct.passed[check]
		reason, listed := f.lost[era][check]
		if got < want && !listed {
			t.Errorf("%s: %d passes directly, %d through the gateway: %s", check, want, got, behind.others[check])
		}
		if got >= want && listed {
			t.Errorf("%s passes, but is listed as lost: %s", check, reason)
		}
	}
}

// startConformanceServer runs go-sdk's conformance server, and returns its address.
func startConformanceServer(t *testing.T, era string) string {
	t.Helper()
	binary, address := rig.Binary(t, conformanceServer), rig.FreeAddress(t)
	rig.Spawn(t, rig.Command(t.TempDir(), binary, "-http="+address, fmt.Sprintf("-stateless=%t", era == statelessEra)), nil).AwaitPort(t, address)
	return address
}

// bearerHop returns the URL of a proxy that adds a bearer, which the suite cannot
// send. It keeps Host and Origin, and passes on each byte of a reply at once.
func bearerHop(t *testing.T, address, bearer string) string {
	proxy := &httputil.ReverseProxy{
		Rewrite: func(r *httputil.ProxyRequest) {
			r.SetURL(&url.URL{Scheme: "http", Host: address})
			r.Out.Host = r.In.Host
			r.Out.Header.Set("Authorization", rig.Bearer(bearer))
		},
		Transport:     rig.Plain.Transport,
		FlushInterval: -1,
		ErrorLog:      log.New(io.Discard, "", 0), // Scenarios hang up on purpose.
	}
	return rig.Serve(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		// The first flush closes the request's body, which the proxy might still be reading.
		body, _ := io.ReadAll(r.Body)
		r.Body = io.NopCloser(bytes.NewReader(body))
		proxy.ServeHTTP(w, r)
	})).URL
}

func runServerSuite(t *testing.T, era, origin string) conformanceReport {
	t.Helper()
	results := t.TempDir()
	p := rig.Spawn(t, nodeCommand(t, conformanceScript, "server", "--url", origin+"/mcp", "--requirements", era, "-o", results), nil)
	// The exit code leaves out the unscored scenarios, header validation among them.
	code := awaitExit(t, p)
	report := readConformance(t, results)
	if report.total == 0 {
		t.Fatalf("no check passed at %s (exit code %d):\n%s", origin, code, p.Output)
	}
	return report
}

// conformanceReport is one run's checks, by "scenario/check".
type conformanceReport struct {
	passed map[string]int // A scenario may make one check several times.
	total  int
	others map[string]string // The status and reason of each that did not pass.
}

var resultTimestamp = regexp.MustCompile(`-\d{4}-\d\d-\d\dT[\d-]+Z$`)

func readConformance(t *testing.T, results string) conformanceReport {
	t.Helper()
	report := conformanceReport{passed: map[string]int{}, others: map[string]string{}}
	files, _ := filepath.Glob(filepath.Join(results, "*", "checks.json"))
	for _, file := range files {
		var checks []struct{ ID, Status, ErrorMessage string }
		text, err := os.ReadFile(file)
		if err == nil {
			err = json.Unmarshal(text, &checks)
		}
		if err != nil {
			t.Fatalf("%s: %v", file, err)
		}
		scenario := resultTimestamp.ReplaceAllString(filepath.Base(filepath.Dir(file)), "")
		for _, check := range checks {
			if name := scenario + "/" + check.ID; check.Status == "SUCCESS" {
				report.passed[name]++
				report.total++
			} else {
				report.others[name] = check.Status + " " + check.ErrorMessage
			}
		}
	}
	return report
}
