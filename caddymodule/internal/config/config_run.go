package config

import "github.com/caddyserver/caddy/v2"

// runConfig is a stdio server, which the gateway runs with no shell, and never as one
// process for two users. Args, Env and Dir may hold {http.auth.user.id} and
// {http.auth.user.login}.
type runConfig struct {
	Command string   `json:"command"`
	Args    []string `json:"args,omitempty"`

	// The OS account, which is neither root nor the gateway's own, or "self". Required.
	RunAs string `json:"run_as,omitempty"`

	// The program's variables, besides PATH, LANG, TZ, HOME, USER and LOGNAME.
	Env map[string]string `json:"env,omitempty"`

	// The working directory. Default: the account's home, or for "self" the gateway's.
	Dir string `json:"dir,omitempty"`

	// The variable that holds the caller's GitHub token. Default: none does.
	GitHubToken string `json:"github_token,omitempty"`

	// How long a process lives without a request. Default: 15m.
	Idle caddy.Duration `json:"idle,omitempty"`

	// How many processes may run. Default: 100 in all, and 8 for one user.
	MaxProcesses        int `json:"max_processes,omitempty"`
	MaxProcessesPerUser int `json:"max_processes_per_user,omitempty"`
}
