package doctor

import (
	"os"
	"testing"

	"github.com/orglatch/orglatch/caddymodule/internal/stdio"
)

func TestProgram(t *testing.T) {
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	for name, c := range map[string]struct {
		spec       stdio.Spec
		want, text string
	}{
		"sound":         {stdio.Spec{Command: self, RunAs: stdio.Self}, "", "would run as self\n"},
		"no command":    {stdio.Spec{Command: "no-such-command", RunAs: stdio.Self}, "fail run", "no-such-command"},
		"no account":    {stdio.Spec{Command: self, RunAs: "no-such-account"}, "fail run", "useradd"},
		"a shared file": {stdio.Spec{Command: self, RunAs: stdio.Self, Args: []string{"-y", "--db=/a"}, Env: map[string]string{"F": "/b"}}, "", "env F, argument 2"},
		"a file each":   {stdio.Spec{Command: self, RunAs: stdio.Self, Env: map[string]string{"F": "/b/" + stdio.UserIDPlaceholder}}, "", "as self\n"},
	} {
		t.Run(name, func(t *testing.T) {
			var r Report
			r.Add("run", checkProgram(c.spec))
			expect(t, &r, c.want, c.text)
		})
	}
}

func TestAdminMustBePrivateForRun(t *testing.T) {
	for admin, want := range map[string]Status{
		`{"disabled":true}`: OK, `{"listen":"unix//run/a.sock"}`: OK, `{"listen":"localhost:2019"}`: Fail,
		`{"listen":"unix//run/a.sock|0666"}`: Fail, `{"listen":"unix/@a"}`: Fail, `{"listen":"unix//run/a.sock","remote":{}}`: Fail,
	} {
		if got := checkAdmin([]byte(`{"admin":` + admin + `}`)); got.Status != want {
			t.Errorf("%s: %v", admin, got)
		}
	}
}
