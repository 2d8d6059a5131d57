package command

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"unicode"

	"github.com/orglatch/orglatch/caddymodule/internal/config"
	"github.com/orglatch/orglatch/caddymodule/internal/warden"
)

// program is the stdio server that protect is to run.
type program struct {
	RunAs, GitHubToken string
	command, env       []string
	// RunLine, EnvLines and Admin follow from the flags, and are in Caddyfile syntax.
	RunLine  string
	EnvLines []string
	Admin    string
	// socket is the admin API's file, if protect chose it.
	socket string
}

// complete checks the flags, and quotes them.
func (p *program) complete() error {
	switch {
	case len(p.command) == 0 && (p.RunAs != "" || p.GitHubToken != "" || len(p.env) > 0):
		return errors.New("--run-as, --env and --github-token are for a stdio server: give its command after --, in place of --to")
	case len(p.command) == 0:
		return nil
	case !warden.Supported:
		return errors.New("a stdio server cannot be run on this system: serve it over HTTP, and use --to")
	case p.RunAs == "":
		return errors.New("say which account the server runs as, with --run-as <account>. With --run-as self it can read all that the gateway can, its secrets too")
	}
	name := p.command[0]
	if name == "" || name != strings.TrimSpace(name) || strings.ContainsAny(name, "{}") || strings.ContainsFunc(name, unicode.IsControl) {
		return errors.New("the first word after -- must be a program's name or path, with no braces and no space around it")
	}
	words := make([]string, len(p.command))
	for i, arg := range p.command {
		var err error
		words[i], err = word(arg)
		if err != nil {
			return fmt.Errorf("word %d of the command %w: put the command in a script, and run that", i+1, err)
		}
	}
	p.RunLine = strings.Join(words, " ")
	for _, flag := range p.env {
		line, err := envLine(flag)
		if err != nil {
			return err
		}
		p.EnvLines = append(p.EnvLines, line)
	}
	return nil
}

// envLine turns NAME or NAME=VALUE into the arguments of an env option.
func envLine(flag string) (string, error) {
	name, value, hasValue := strings.Cut(flag, "=")
	if !plainWord.MatchString(name) {
		return "", errors.New("--env takes NAME or NAME=VALUE, where the name has only letters, digits and underscores")
	}
	if hasValue {
		quoted, err := word(value)
		if err != nil {
			return "", fmt.Errorf("the value of --env %s %w: set the variable where protect runs, and write only --env %[1]s", name, err)
		}
		return name + " " + quoted, nil
	}
	// The run option trims what a placeholder gives.
	if own := os.Getenv(name); own != strings.TrimSpace(own) {
		return "", fmt.Errorf("the variable %s begins or ends with white space, which would be lost: remove that, or write --env %[1]s=VALUE", name)
	}
	return name + " {env." + name + "}", nil
}

// chooseAdmin keeps the admin API private, as the run option demands.
func (p *program) chooseAdmin(issuer string) (err error) {
	address := os.Getenv("CADDY_ADMIN")
	if !config.IsPrivateSocket(address) {
		dir, err := makeSocketDir()
		if err != nil {
			return err
		}
		p.socket = filepath.Join(dir, socketName(issuer))
		address = "unix/" + p.socket
	}
	p.Admin, err = word(address)
	if err != nil {
		return fmt.Errorf("the admin socket's path %w: name a plainer one in CADDY_ADMIN", err)
	}
	return nil
}
