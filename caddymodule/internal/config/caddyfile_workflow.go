package config

// workflow reads:
//
//	workflow <name> <login>[:<id>] {
//		repository  <owner>[:<id>]/<repo>[:<id>]
//		ref         <glob...>
//		environment <name...>
//		event       <name...>
//	}
func (p positions) workflow(c *Config) option {
	return option{usage: "<name> <login>[:<id>] { ... }", min: 2, max: 2, repeatable: true, hasBlock: true, parse: func(l line) error {
		key := item("workflows", len(c.Workflows))
		p[key] = l.position
		w := workflowConfig{Name: l.args[0], Login: l.args[1]}
		err := options{
			"repository":  p.text(key+".repository", "<owner>[:<id>]/<repo>[:<id>]", &w.Repository),
			"ref":         p.list(key+".refs", "<glob...>", &w.Refs),
			"environment": p.list(key+".environments", "<name...>", &w.Environments),
			"event":       p.list(key+".events", "<name...>", &w.Events),
		}.apply(l)
		c.Workflows = append(c.Workflows, w)
		return err
	}}
}
