package stdio

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/warden"
)

// The placeholders that a Spec's arguments, variables and directory may hold.
const (
	UserIDPlaceholder = "{http.auth.user.id}"
	LoginPlaceholder  = "{http.auth.user.login}"
)

// Self is the RunAs of a program that shares the gateway's account.
const Self = "self"

// Spec is a run option of the config.
type Spec struct {
	Command string
	Args    []string
	Env     map[string]string
	Dir     string
	// RunAs is an account's name, or Self.
	RunAs string
	// TokenVariable names the variable that holds the caller's GitHub token, or is "".
	TokenVariable string
	// Secrets are values that must not get from the program's output into the log.
	Secrets []string

	Idle                     time.Duration
	MaxProcesses, MaxPerUser int
}

// Program is a Spec whose command and account have been found on this machine.
type Program struct {
	Spec
	File    string
	Account *warden.Account
	// BaseEnv is all that the program gets besides the Spec's variables.
	BaseEnv map[string]string
}

// Find looks up the Spec's account and command. It starts nothing.
func (s Spec) Find() (*Program, error) {
	if !warden.Supported {
		return nil, errors.New("run does not work on this system: serve the program over HTTP, and use to")
	}
	p := &Program{Spec: s, BaseEnv: map[string]string{}}
	for _, name := range []string{"PATH", "LANG", "TZ"} {
		if value := os.Getenv(name); value != "" {
			p.BaseEnv[name] = value
		}
	}
	if err := p.findAccount(); err != nil {
		return nil, err
	}
	if p.Dir != "" && !strings.Contains(p.Dir, "{") && !isDirectory(p.Dir) {
		return nil, fmt.Errorf("the directory %s does not exist: create it, or correct dir", p.Dir)
	}
	return p, p.findCommand()
}

func (p *Program) findAccount() error {
	if p.RunAs == Self {
		account, err := user.LookupId(strconv.Itoa(os.Geteuid()))
		if err == nil { // In a container, the gateway's account may have no name.
			p.BaseEnv["HOME"], p.BaseEnv["USER"], p.BaseEnv["LOGNAME"] = account.HomeDir, account.Username, account.Username
		}
		if home := os.Getenv("HOME"); home != "" {
			p.BaseEnv["HOME"] = home
		}
		return nil
	}
	account, err := user.Lookup(p.RunAs)
	if err != nil {
		return fmt.Errorf("this machine has no account %q: create it with \"useradd --system --create-home %[1]s\", or name another in run_as", p.RunAs)
	}
	uid, uidErr := strconv.ParseUint(account.Uid, 10, 32)
	gid, gidErr := strconv.ParseUint(account.Gid, 10, 32)
	if err := errors.Join(uidErr, gidErr); err != nil {
		return fmt.Errorf("the account %q: %w", p.RunAs, err)
	}
	if uid == 0 || int(uid) == os.Geteuid() {
		return fmt.Errorf("the account %q is root or the gateway's own, so the server could read the gateway's secrets: give it an account of its own, or accept that with \"run_as self\"", p.RunAs)
	}
	p.Account = &warden.Account{UID: uint32(uid), GID: uint32(gid)}
	p.BaseEnv["HOME"], p.BaseEnv["USER"], p.BaseEnv["LOGNAME"] = account.HomeDir, account.Username, account.Username
	return nil
}

// findCommand searches the PATH that the program will have.
func (p *Program) findCommand() error {
	var candidates []string
	switch {
	case filepath.IsAbs(p.Command):
		candidates = []string{p.Command}
	case strings.Contains(p.Command, "/"):
		candidates = []string{filepath.Join(p.Dir, p.Command)}
	default:
		for _, dir := range filepath.SplitList(cmp.Or(p.Env["PATH"], p.BaseEnv["PATH"])) {
			if filepath.IsAbs(dir) {
				candidates = append(candidates, filepath.Join(dir, p.Command))
			}
		}
	}
	for _, candidate := range candidates {
		file, err := filepath.Abs(candidate)
		if err == nil {
			p.File, err = exec.LookPath(file)
		}
		if err == nil {
			return nil
		}
	}
	return fmt.Errorf("the command %q was not found, or is not executable: install it, or give its full path. No shell is used, so each argument must be a word of its own", p.Command)
}

// CheckRights returns an error if this process could not start the program.
func (p *Program) CheckRights() error {
	if p.Account != nil && !warden.MayChangeAccount() {
		return fmt.Errorf("the gateway may not start programs as %q: run it as root, or with CAP_SETUID, CAP_SETGID and CAP_KILL", p.RunAs)
	}
	return nil
}

func isDirectory(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}
