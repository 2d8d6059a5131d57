package config_test

import (
	"strings"
	"testing"

	"github.com/orglatch/orglatch/internal/expect"
)

func TestWrongRunNamesLineCauseAndFix(t *testing.T) {
	t.Setenv("TEST_EMPTY", "")
	// The run line is line 9.
	with := func(run string, options ...string) string {
		return "{\nadmin off\n}\n" + site("https://mcp.example.com", "github id "+secret, "allow org acme", "mcp /mcp {", run+" {", strings.Join(options, "\n"), "}", "}")
	}
	const cat, self = "run cat", "run_as self"
	expect.NoError(t, validate(with(`run cat "" "{\"a\":1}" {http.auth.user.login}`, self, "env EMPTY \"\"", "max_processes 2", "github_token TOKEN")))
	for _, test := range []struct{ caddyfile, line, cause string }{
		{with(cat), "9", "run_as <account>"},
		{with("run no-such-program", self), "9", `"no-such-program" was not found`},
		{with(cat, "run_as no-such-account"), "9", `no account "no-such-account"`},
		{with(cat, "run_as root"), "9", "run_as self"},
		{with("run {http.auth.user.login}", self), "9", "the same for everybody"},
		{with("run cat {header.X-Name}", self), "9", "nothing that a client sends"},
		{with(cat, self, "env A {query.a}"), "11", "nothing that a client sends"},
		{with(cat, self, "env A {env.TEST_EMPTY}"), "11", "{env.TEST_EMPTY} is empty"},
		{with(cat, self, "env A="+secret+" b"), "11", "no equals sign"},
		{with(cat, self, "env A 1", "env A 2"), "12", "already set at Caddyfile:11"},
		{with(cat, self, "env A 1", "github_token A"), "12", "keep one"},
		{with(cat, self, "github_token {env.TOKEN}"), "11", "a variable's name"},
		{with(cat, self, "max_processes 0"), "11", "from 1 up"},
		{with(cat, self, "max_processes 2 3"), "11", "up to the limit for all"},
		{with("pass_github_token\n"+cat, self), "10", "gets no headers"},
		{strings.Replace(with(cat, self), "admin off", "admin :2019", 1), "9", "admin off"},
	} {
		t.Run(test.cause, func(t *testing.T) { wantFault(t, test.caddyfile, "Caddyfile:"+test.line+":", test.cause) })
	}
}
