package config

import (
	"cmp"
	"maps"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/caddyserver/caddy/v2"

	"github.com/orglatch/orglatch/caddymodule/internal/resource"
	"github.com/orglatch/orglatch/caddymodule/internal/stdio"
)

var (
	variableName       = regexp.MustCompile(`^[A-Za-z_][A-Za-z0-9_]*$`)
	requestPlaceholder = regexp.MustCompile(`\{http\.[^{}]*\}`)
	outsidePlaceholder = regexp.MustCompile(`\{(env|file)\.[^{}]*\}`)
)

const badVariableName = "a variable's name has only letters, digits and underscores, and no equals sign: write it as in \"env API_KEY {env.API_KEY}\" or \"github_token GITHUB_TOKEN\""

func (b *compiler) run(p *Plan, key string, c *runConfig, server *resource.Resource) {
	if c == nil {
		return
	}
	spec := stdio.Spec{Env: map[string]string{}, Idle: b.duration(key+".idle", c.Idle, 15*time.Minute, time.Millisecond)}
	spec.Command, _ = b.value(key+".command", c.Command)
	if requestPlaceholder.MatchString(c.Command) {
		b.fail(key+".command", "the command must be the same for everybody: move the placeholder into an argument or a variable")
	}
	if c.RunAs == "" {
		b.fail(key, "say which account the server runs as: add \"run_as <account>\" in a block after run. With \"run_as self\" it can read all that the gateway can, its secrets too")
	}
	spec.RunAs = b.optional(key+".run_as", c.RunAs)
	for i, arg := range c.Args {
		spec.Args = append(spec.Args, b.programText(item(key+".args", i), arg, &spec))
	}
	for _, name := range slices.Sorted(maps.Keys(c.Env)) {
		if !variableName.MatchString(name) {
			b.fail(key+".env", "%s", badVariableName)
			continue
		}
		spec.Env[name] = b.programText(key+".env."+name, c.Env[name], &spec)
	}
	spec.Dir = b.programText(key+".dir", c.Dir, &spec)

	spec.TokenVariable = c.GitHubToken
	if c.GitHubToken != "" && !variableName.MatchString(c.GitHubToken) {
		b.fail(key+".github_token", "%s", badVariableName)
	} else if _, set := c.Env[c.GitHubToken]; set {
		b.fail(key+".github_token", "env sets %s too: keep one of the two", c.GitHubToken)
	}
	if server.TokenHeader != "" {
		b.fail(key, "a stdio server gets no headers: replace pass_github_token with \"github_token <variable's name>\" in the run block")
	}
	server.Policy.NeedsToken = c.GitHubToken != ""

	spec.MaxProcesses = cmp.Or(c.MaxProcesses, max(100, c.MaxProcessesPerUser))
	spec.MaxPerUser = cmp.Or(c.MaxProcessesPerUser, min(8, spec.MaxProcesses))
	if spec.MaxPerUser < 1 || spec.MaxPerUser > spec.MaxProcesses {
		b.fail(key+".max_processes", "the limit per user must be from 1 up to the limit for all, as in: max_processes 100 8")
	}

	if b.adapting {
		b.checkAtLoad(key) // The command and the account are looked for then.
	}
	p.Runs = append(p.Runs, Run{Resource: server, Spec: spec, Place: strings.TrimPrefix(b.position(key)+": "+key, ": ")})
}

// programText resolves the placeholders of an argument or a variable, but for the
// user's two. Unlike other values, it may be empty or have several lines.
func (b *compiler) programText(key, text string, spec *stdio.Spec) string {
	// The Caddyfile adapter takes {file.name}, with no directory, for a shorthand.
	text = strings.ReplaceAll(text, "{http.request.uri.path.file.", "{file.")
	for _, found := range requestPlaceholder.FindAllString(text, -1) {
		if found != stdio.UserIDPlaceholder && found != stdio.LoginPlaceholder {
			b.fail(key, "%s is not available, because nothing that a client sends may reach a program: use %s or %s", found, stdio.UserIDPlaceholder, stdio.LoginPlaceholder)
		}
	}
	if b.adapting {
		b.checkAtLoad(key)
		return text
	}
	text = outsidePlaceholder.ReplaceAllStringFunc(text, func(found string) string {
		value := strings.TrimSpace(strings.TrimPrefix(caddy.NewReplacer().ReplaceKnown(found, ""), "\ufeff"))
		if value == "" || value == found {
			b.fail(key, "%s is empty or missing: set it where the gateway runs, or name another source", found)
		}
		// What is kept out of the config may be a secret. Shorter values would garble the log.
		for line := range strings.Lines(value) {
			if line = strings.TrimSpace(line); len(line) >= 8 {
				spec.Secrets = append(spec.Secrets, line)
			}
		}
		return value
	})
	if strings.ContainsRune(text, 0) {
		b.fail(key, "the value has a NUL byte, which no program can be given: save it as UTF-8")
	}
	return text
}
