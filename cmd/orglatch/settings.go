package main

// demo is one run of the whole stack. Caddyfile.example reads its settings from
// the environment.
type demo struct {
	listen, org string
	issuer      string
	// standIn is the stand-in GitHub's URL, or "" with the real one.
	standIn string
	env     map[string]string
}

func (d *demo) callback() string { return d.issuer + "/auth/github/callback" }
