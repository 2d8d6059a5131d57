package fakegithub

import (
	"fmt"
	"strings"
	"time"
)

var seedTime = time.Date(2024, time.January, 15, 9, 0, 0, 0, time.UTC)

func (s *Server) seed() {
	acme := s.addOrg("acme", 100)
	member := s.addUser("member", 1001)
	teammate := s.addUser("teammate", 1002)
	outsider := s.addUser("outsider", 1003)
	samlPending := s.addUser("saml-pending", 1004)
	admin := s.addUser("admin", 1005)
	s.featured = []*account{member, teammate, outsider, samlPending, admin}

	for _, user := range []*account{member, teammate, samlPending, admin} {
		user.memberships[acme] = membership{state: StateActive, role: RoleMember, public: user == teammate}
	}
	s.addTeam(acme, Team{Slug: "platform"}).members[teammate] = StateActive
	samlPending.sso[acme] = &singleSignOn{pending: true}

	for _, user := range s.featured {
		s.addRepo(user, repo{name: "dotfiles", description: "Shell, editor and Git settings", language: "Shell", branch: "master"})
		s.addRepo(user, repo{name: "scratch", description: "Experiments that are not ready to share", language: "Python", branch: "main", private: true})
	}
	s.addRepo(member, repo{name: "feed-reader", description: "A terminal reader for RSS and Atom", language: "Go", branch: "main"})
	s.addRepo(teammate, repo{name: "homelab", description: "Three small machines, described as code", language: "HCL", branch: "main"})
	s.addRepo(outsider, repo{name: "tide-tables", description: "Tide predictions from open harbor data", language: "Python", branch: "main"})
	s.addRepo(samlPending, repo{name: "recipe-box", description: "Recipes that scale to the number of guests", language: "TypeScript", branch: "main"})
	s.addRepo(admin, repo{name: "blog", description: "Notes on databases and bread", language: "HTML", branch: "gh-pages"})
	s.seedOrgRepos(acme)
}

// seedOrgRepos makes 123 repositories, so that even the largest page leaves some out.
func (s *Server) seedOrgRepos(org *account) {
	s.addRepo(org, repo{name: "website", description: "The public website", language: "HTML", branch: "main"})
	s.addRepo(org, repo{name: "design-system", description: "Components and tokens shared by every front end", language: "TypeScript", branch: "main"})
	s.addRepo(org, repo{name: "runbooks", description: "What to do when the pager goes off", language: "Shell", branch: "master", private: true})

	areas := strings.Fields(`accounts analytics audit billing cart catalog checkout fraud identity inventory
		invoicing loyalty notifications orders payments pricing returns search shipping support`)
	parts := []repo{
		{name: "api", description: "HTTP API of the %s service", language: "Go", branch: "main", private: true},
		{name: "worker", description: "Background jobs of the %s service", language: "Go", branch: "main", private: true},
		{name: "web", description: "Staff console for %s", language: "TypeScript", branch: "develop", private: true},
		{name: "reports", description: "Nightly %s reports", language: "Python", branch: "master", private: true},
		{name: "infra", description: "Terraform for the %s service", language: "HCL", branch: "main", private: true},
		{name: "sdk", description: "TypeScript client for the %s API", language: "TypeScript", branch: "main"},
	}
	for _, area := range areas {
		for _, r := range parts {
			r.name, r.description = area+"-"+r.name, fmt.Sprintf(r.description, area)
			s.addRepo(org, r)
		}
	}
}

// addRepo dates r so that sorting by name, creation and push all differ.
func (s *Server) addRepo(owner *account, r repo) {
	const day = 24 * time.Hour
	r.id, r.owner = s.next(), owner
	r.created = seedTime.Add(time.Duration(r.id%1000) * 2 * day)
	r.pushed = seedTime.Add(time.Duration(400+r.id*89%307) * day)
	if owner.repos == nil {
		owner.repos = map[string]*repo{}
	}
	owner.repos[r.name] = &r
}
