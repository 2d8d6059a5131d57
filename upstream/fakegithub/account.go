package fakegithub

import (
	"fmt"
	"regexp"
	"strings"
)

// account is a user or an org. They share one namespace, as on GitHub.
type account struct {
	id    int64
	login string
	repos map[string]*repo // by lower-case name
	isOrg bool

	// Of a user.
	memberships     map[*account]membership // by org
	sso             map[*account]*singleSignOn
	grant           *grant // nil until the app is authorized
	session         string
	emailUnverified bool
	suspended       bool
	usage           usage

	// Of an org.
	teams         map[string]*team // by lower-case slug
	appRestricted bool
	installation  installation
}

// loginPattern allows the suffix of a managed user too.
var loginPattern = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9-]*(_[A-Za-z0-9]{3,8})?$`)

// AddUser adds a user and returns its ID. It panics if the login is taken.
func (s *Server) AddUser(login string) int64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.addUser(login, s.next()).id
}

// AddOrg adds an org and returns its ID. It panics if the login is taken.
func (s *Server) AddOrg(login string) int64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.addOrg(login, s.next()).id
}

// RenameUser changes a user's login and frees the old one. The ID stays.
func (s *Server) RenameUser(login, newLogin string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.name(s.mustUser(login), newLogin)
}

// RenameOrg changes an org's login and frees the old one. The ID stays.
func (s *Server) RenameOrg(login, newLogin string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.name(s.mustOrg(login), newLogin)
}

// SetEmailUnverified makes a user's code exchanges end in unverified_user_email.
func (s *Server) SetEmailUnverified(login string, unverified bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.mustUser(login).emailUnverified = unverified
}

// SetAppRestricted shuts the app out of an org: an OAuth App is not approved
// there, a GitHub App not installed. Personal access tokens are unaffected.
func (s *Server) SetAppRestricted(org string, restricted bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.mustOrg(org).appRestricted = restricted
}

func (s *Server) addUser(login string, id int64) *account {
	user := &account{id: id, memberships: map[*account]membership{}, sso: map[*account]*singleSignOn{}}
	s.name(user, login)
	return user
}

func (s *Server) addOrg(login string, id int64) *account {
	org := &account{id: id, isOrg: true, teams: map[string]*team{}}
	s.name(org, login)
	return org
}

func (s *Server) name(a *account, login string) {
	if len(login) > 39 || !loginPattern.MatchString(login) {
		panic(fmt.Sprintf("fakegithub: %q is not a valid login", login))
	}
	if holder := s.account(login); holder != nil && holder != a {
		panic(fmt.Sprintf("fakegithub: the login %q is taken", login))
	}
	delete(s.accounts, strings.ToLower(a.login))
	a.login = login
	s.accounts[strings.ToLower(login)] = a
}

func (s *Server) account(login string) *account {
	return s.accounts[strings.ToLower(login)]
}

func (s *Server) findAccount(matches func(*account) bool) *account {
	for _, a := range s.accounts {
		if matches(a) {
			return a
		}
	}
	return nil
}

func (s *Server) user(login string) *account {
	if a := s.account(login); a != nil && !a.isOrg {
		return a
	}
	return nil
}

func (s *Server) org(login string) *account {
	if a := s.account(login); a != nil && a.isOrg {
		return a
	}
	return nil
}

func (s *Server) mustUser(login string) *account { return must(s.user(login), "user", login) }
func (s *Server) mustOrg(login string) *account  { return must(s.org(login), "org", login) }

func must[T any](found *T, kind, name string) *T {
	if found == nil {
		panic(fmt.Sprintf("fakegithub: there is no %s %q", kind, name))
	}
	return found
}
