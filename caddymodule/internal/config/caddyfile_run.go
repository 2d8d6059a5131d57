package config

import "strconv"

// run reads a run option.
//
//	run <command> [<arg...>] {
//		run_as        <account>|self
//		env           <name> <value>
//		dir           <path>
//		github_token  <name>
//		idle          <duration>
//		max_processes <all> [<per user>]
//	}
func (p positions) run(key string, into **runConfig) option {
	return option{usage: "<command> [<arg...>] { run_as <account> }", min: 1, max: many, hasBlock: true, parse: func(l line) error {
		p[key] = l.position
		c := &runConfig{Command: l.args[0], Args: l.args[1:]}
		*into = c
		return options{
			"run_as":        p.text(key+".run_as", "<account> or run_as self", &c.RunAs),
			"env":           p.env(key+".env", c),
			"dir":           p.text(key+".dir", "<path>", &c.Dir),
			"github_token":  p.text(key+".github_token", "<variable's name>", &c.GitHubToken),
			"idle":          p.duration(key+".idle", &c.Idle),
			"max_processes": p.maxProcesses(key+".max_processes", c),
		}.apply(l)
	}}
}

func (p positions) env(key string, c *runConfig) option {
	return option{usage: "<name> <value>", min: 2, max: 2, repeatable: true, parse: func(l line) error {
		name := l.args[0]
		if !variableName.MatchString(name) {
			return l.errorf("%s", badVariableName)
		}
		if _, set := c.Env[name]; set {
			return l.errorf("env %s is already set at %s: keep one of the two", name, p[key+"."+name])
		}
		if c.Env == nil {
			c.Env = map[string]string{}
		}
		c.Env[name], p[key+"."+name] = l.args[1], l.position
		return nil
	}}
}

func (p positions) maxProcesses(key string, c *runConfig) option {
	return option{usage: "<all> [<per user>]", min: 1, max: 2, parse: func(l line) error {
		p[key] = l.position
		for i, into := range []*int{&c.MaxProcesses, &c.MaxProcessesPerUser}[:len(l.args)] {
			n, err := strconv.Atoi(l.args[i])
			if err != nil || n < 1 {
				return l.errorf("max_processes takes whole numbers from 1 up, as in: max_processes 100 8")
			}
			*into = n
		}
		return nil
	}}
}
