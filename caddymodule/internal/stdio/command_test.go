package stdio

import (
	"strings"
	"testing"

	"github.com/orglatch/orglatch/caddymodule/internal/gate"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/internal/expect"
)

func TestACommandHoldsOnlyWhatTheConfigNames(t *testing.T) {
	t.Setenv("GITHUB_CLIENT_SECRET", "secret")
	t.Setenv("LANG", "C")
	t.Setenv("TZ", "")
	t.Setenv("PATH", ".:/usr/bin:/bin")
	program, err := Spec{Command: "cat", RunAs: "nobody", Args: []string{"$HOME; id", LoginPlaceholder}, Env: map[string]string{"FILE": "/d/" + UserIDPlaceholder}}.Find()
	if err != nil {
		t.Skip("this needs the account nobody: ", err)
	}
	command, err := program.commandFor(gate.Admission{UserID: "7", Login: "a-b_c", GitHubToken: "unasked"})
	expect.NoError(t, err)
	expect.Equal(t, "arguments", command.Args, []string{"cat", "$HOME; id", "a-b_c"})
	expect.Equal(t, "variables", command.Env, []string{"FILE=/d/7", "HOME=" + program.BaseEnv["HOME"], "LANG=C", "LOGNAME=nobody", "PATH=.:/usr/bin:/bin", "USER=nobody"})

	for _, login := range []string{"", "-rf", "--x=y", "..", "a/b", "a b", "bot[bot]", "a\n", UserIDPlaceholder} {
		if _, err := program.commandFor(gate.Admission{UserID: "7", Login: login}); !refusal.Is(err, refusal.Refused) {
			t.Errorf("%q: %v", login, err)
		}
	}
}

func TestWhatIsMissingIsNamed(t *testing.T) {
	for want, spec := range map[string]Spec{
		`command "no-such-program" was not found`: {Command: "no-such-program", RunAs: Self},
		`command "cat -n" was not found`:          {Command: "cat -n", RunAs: Self},
		`command "/etc/passwd" was not found`:     {Command: "/etc/passwd", RunAs: Self},
		`command "cat" was not found`:             {Command: "cat", RunAs: Self, Env: map[string]string{"PATH": "/nowhere"}},
		`no account "no-such-account"`:            {Command: "cat", RunAs: "no-such-account"},
		`"root" is root or the gateway's own`:     {Command: "cat", RunAs: "root"},
		"directory /nowhere does not exist":       {Command: "cat", RunAs: Self, Dir: "/nowhere"},
	} {
		if _, err := spec.Find(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want %s: %v", want, err)
		}
	}
}
