package github

import (
	"net/url"
	"regexp"
	"slices"
	"strings"
)

var (
	// The underscore is for the logins of managed users.
	loginPattern = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9_-]{0,38}$`)
	namePattern  = regexp.MustCompile(`^[A-Za-z0-9._-]{1,100}$`)
	// scpPattern matches Git's short form of an SSH URL: git@github.com:owner/repo.
	scpPattern = regexp.MustCompile(`^[\w.-]+@([\w.-]+):/?(.*)$`)
)

// IsLogin reports whether a user or an org could have that name.
func IsLogin(login string) bool { return loginPattern.MatchString(login) }

// ParseRepository returns the owner/repo that source names, either in that form
// or as the web, Git or SSH URL of a repository or of a page in one. The result
// is safe in a URL's path.
func (c *Client) ParseRepository(source string) (fullName string, ok bool) {
	source = scpPattern.ReplaceAllString(strings.TrimSpace(source), "ssh://$1/$2")
	parts := strings.Split(strings.TrimSuffix(source, "/"), "/")
	if len(parts) != 2 {
		if !strings.Contains(source, "://") {
			source = "https://" + source
		}
		u, err := url.Parse(source)
		if err != nil || !c.isWebHost(u.Hostname()) {
			return "", false
		}
		parts = strings.Split(strings.TrimPrefix(u.Path, "/"), "/")
		if len(parts) < 2 {
			return "", false
		}
	}
	owner, name := parts[0], strings.TrimSuffix(parts[1], ".git")
	if !IsLogin(owner) || !namePattern.MatchString(name) || name == "." || name == ".." {
		return "", false
	}
	return owner + "/" + name, true
}

// isWebHost keeps another forge's URL from naming a stranger's repository here.
func (c *Client) isWebHost(host string) bool {
	own := strings.ToLower(c.base.Hostname())
	return slices.Contains([]string{"github.com", "www.github.com", "ssh.github.com", own, strings.TrimPrefix(own, "api.")}, strings.ToLower(host))
}
