package command

import "fmt"

// protection is what the protect command fills its Caddyfile with.
type protection struct {
	Issuer, To, Path, Listen, GitHubURL string
	Orgs, Teams, Proxies, Redirects     []string
	NoMetadataDocuments, DeviceGrant    bool
	Program                             program
	// These follow from the flags. PlainProxy is for an address that only reverse_proxy takes.
	Site, Bind string
	PlainProxy bool

	envFiles  []string
	printOnly bool
	// notices tell the operator of choices that were made for them.
	notices []string
}

func (p *protection) notify(format string, args ...any) {
	p.notices = append(p.notices, fmt.Sprintf(format, args...))
}
