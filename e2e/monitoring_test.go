package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/orglatch/orglatch/e2e/internal/rig"
	"github.com/orglatch/orglatch/internal/expect"
	"github.com/orglatch/orglatch/internal/isolated"
)

// projectFile returns the text of a file in the checkout.
func projectFile(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(rig.Root(), path))
	expect.NoError(t, err)
	return string(text)
}

// installed returns the path of a program that .ci/run installs.
func installed(t *testing.T, program string) string {
	t.Helper()
	path, err := exec.LookPath(program)
	if err != nil {
		rig.Missing(t, program)
	}
	return path
}

type alertRule struct {
	Alert, Expr string
	Annotations map[string]string
}

func alertRules(t *testing.T) []alertRule {
	var file struct{ Groups []struct{ Rules []alertRule } }
	expect.NoError(t, yaml.Unmarshal([]byte(projectFile(t, "monitoring/alerts.yaml")), &file))
	if len(file.Groups) != 1 || len(file.Groups[0].Rules) == 0 {
		t.Fatal("alerts.yaml must have one group, with rules")
	}
	return file.Groups[0].Rules
}

// dashboardQueries returns the panels' queries, with Grafana's variables filled in.
func dashboardQueries(t *testing.T) (queries []string) {
	var dashboard struct {
		Panels []struct{ Targets []struct{ Expr string } }
	}
	expect.NoError(t, yaml.Unmarshal([]byte(projectFile(t, "monitoring/dashboard.json")), &dashboard))
	variables := strings.NewReplacer("$issuer", ".+", "$__rate_interval", "5m", "$__range", "6h")
	for _, panel := range dashboard.Panels {
		for _, target := range panel.Targets {
			queries = append(queries, variables.Replace(target.Expr))
		}
	}
	if len(queries) == 0 {
		t.Fatal("dashboard.json has no query")
	}
	return queries
}

func TestPromtoolPassesTheAlertsAndParsesTheDashboardsQueries(t *testing.T) {
	t.Parallel()
	promtool := installed(t, "promtool")
	tests := projectFile(t, "monitoring/alerts_test.yaml")
	for _, rule := range alertRules(t) {
		contains(t, "alerts_test.yaml", tests, "alertname: "+rule.Alert+"\n        exp_alerts:")
	}
	asRules := "groups:\n- name: dashboard\n  rules:\n"
	for i, query := range dashboardQueries(t) {
		asRules += fmt.Sprintf("  - {record: query%d, expr: %q}\n", i, query)
	}
	if !isolated.Enter(t) {
		return
	}
	queries := filepath.Join(t.TempDir(), "queries.yaml")
	expect.NoError(t, os.WriteFile(queries, []byte(asRules), 0o600))
	for _, args := range [][]string{{"test", "rules", filepath.Join(rig.Root(), "monitoring", "alerts_test.yaml")}, {"check", "rules", queries}} {
		if out, err := isolated.Command(t, promtool, args...).CombinedOutput(); err != nil {
			t.Errorf("promtool %v: %v\n%s", args, err, out)
		}
	}
}

func TestEachAlertLinksToAHeadingOfTheManual(t *testing.T) {
	for _, rule := range alertRules(t) {
		link, ours := strings.CutPrefix(rule.Annotations["runbook_url"], "https://"+modulePath+"/blob/main/")
		page, anchor, _ := strings.Cut(link, "#")
		if !ours {
			t.Fatalf("%s links to %q, which is not in the manual", rule.Alert, link)
		}
		var anchors []string
		for _, heading := range regexp.MustCompile(`(?m)^#+ (.*)`).FindAllStringSubmatch(projectFile(t, page), -1) {
			words := regexp.MustCompile(`[^\w -]`).ReplaceAllString(strings.ToLower(heading[1]), "")
			anchors = append(anchors, strings.ReplaceAll(words, " ", "-"))
		}
		if !slices.Contains(anchors, anchor) {
			t.Errorf("%s links to %s, but that page has only %v", rule.Alert, link, anchors)
		}
	}
}

var (
	// notAMetric matches groupings, ranges, the names of functions, and operators.
	notAMetric   = regexp.MustCompile(`\b(\w+ by|on) \([^)]*\)|\[\w+\]|\w+\(|\b(and|or)\b`)
	selector     = regexp.MustCompile(`\b([a-z_]\w*)(?:\{([^}]*)\})?`)
	labelMatcher = regexp.MustCompile(`(\w+)(=~|!=|=)"([^"]*)"`)
)

// checkExported fails unless the gateway has a series for each selector of a query, and
// for each alternative of its labels.
func checkExported(t *testing.T, exported, query string) {
	t.Helper()
	for _, found := range selector.FindAllStringSubmatch(notAMetric.ReplaceAllString(query, " "), -1) {
		name := found[1]
		if name == "up" { // Prometheus makes this one.
			continue
		}
		series := strings.Join(regexp.MustCompile(`(?m)^`+name+`\{.*`).FindAllString(exported, -1), "\n")
		if series == "" {
			t.Errorf("the gateway exports no %s, which is in %s", name, query)
		}
		for _, matcher := range labelMatcher.FindAllStringSubmatch(found[2], -1) {
			for value := range strings.SplitSeq(matcher[3], "|") {
				if !regexp.MustCompile(`[{,]` + matcher[1] + `="` + value + `"`).MatchString(series) {
					t.Errorf("no %s has %s=%q, which is in %s", name, matcher[1], value, query)
				}
			}
		}
	}
}

func TestTheGatewayExportsEveryMetricOfTheAlertsAndTheDashboard(t *testing.T) {
	s := startHooked(t, rig.Options{Config: "allow org acme\n" + runPuppet(t, "/mcp"), PrivateAdmin: true})
	scrape := func() string { return s.AdminGet("/metrics").Expect(200).Body }
	// An alert on an increase needs its series before anything has happened.
	atStart := scrape()
	for _, rule := range alertRules(t) {
		checkExported(t, atStart, rule.Expr)
	}

	c, first := s.SignIn("member")
	openPuppet(s, first.Access).call("crash")
	c.Refresh(first.Refresh).Tokens()
	c.Refresh(first.Refresh).Expect(400)
	s.Post("/auth/github/webhook", "", "{}", "X-Hub-Signature-256", "sha256=00").Expect(401)
	s.GitHub.RemoveMembership("acme", "member")
	for _, want := range []string{
		`orglatch_ready{I} 1`, `orglatch_reuses_total{credential="refresh_token",I} 1`, `orglatch_reuses_total{credential="code",I} 0`,
		`orglatch_webhooks_total{I,outcome="bad_signature"} 1`, `orglatch_webhooks_total{I,outcome="ok"} 1`,
		`orglatch_stdio_exits_total{I,reason="crash",resource="/mcp"} 1`,
	} {
		rig.Eventually(t, "the metrics had "+want, func() bool { return strings.Contains(scrape(), strings.Replace(want, "I", `issuer="`+s.Issuer+`"`, 1)) })
	}
	inUse := scrape()
	for _, query := range dashboardQueries(t) {
		checkExported(t, inUse, query)
	}
}

func isReady(s *rig.Stack) bool {
	return strings.Contains(metrics(s), `orglatch_ready{issuer="`+s.Issuer+`"} 1`)
}

func TestTheReadyMetricFollowsReadyzAndRecoversWithoutIt(t *testing.T) {
	s := start(t, rig.Usual)
	secrets := filepath.Join(s.StateDir(), "secrets")
	expect.NoError(t, os.Rename(secrets, secrets+".away"))
	s.Get("/readyz", "").Expect(503)
	equal(t, "ready without the secrets", isReady(s), false)
	expect.NoError(t, os.Rename(secrets+".away", secrets))
	rig.Eventually(t, "the replica was ready again", func() bool { return isReady(s) })
}
