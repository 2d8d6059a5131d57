package fakegithub

import "time"

// installation is the app's standing in an org. It is installed unless the org is
// appRestricted.
type installation struct {
	// removals counts the uninstalls, since each new install has a new ID.
	removals       int64
	suspendedAt    time.Time
	withoutMembers bool
}

// InstallApp installs the app on an org, and delivers installation/created.
func (s *Server) InstallApp(org string) {
	s.announce(func() []event { return s.install(s.mustOrg(org)) })
}

func (s *Server) install(org *account) []event {
	org.appRestricted = false
	return s.installationEvent(org, "created")
}

// UninstallApp kills the installation's tokens, and delivers installation/deleted.
func (s *Server) UninstallApp(org string) {
	s.announce(func() []event {
		o := s.mustOrg(org)
		events := s.installationEvent(o, "deleted")
		o.appRestricted, o.installation = true, installation{removals: o.installation.removals + 1}
		for _, t := range s.tokens {
			t.revoked = t.revoked || t.kind == kindInstallation && t.owner == o
		}
		return events
	})
}

// SetAppSuspended suspends an installation or ends that, and delivers the event.
func (s *Server) SetAppSuspended(org string, suspended bool) {
	s.announce(func() []event {
		o := s.mustOrg(org)
		if suspended {
			o.installation.suspendedAt = time.Now()
			return s.installationEvent(o, "suspend")
		}
		o.installation.suspendedAt = time.Time{}
		return s.installationEvent(o, "unsuspend")
	})
}

// SetAppReadsMembers gives an installation the permission Members: read, which it
// has at first, or takes it away, also from its live tokens. No webhook is sent.
func (s *Server) SetAppReadsMembers(org string, reads bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.mustOrg(org).installation.withoutMembers = !reads
}

// InstallationQuota returns how many calls an installation has been charged in the
// current hour, and how many it may make.
func (s *Server) InstallationQuota(org string) (used, limit int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	o := s.mustOrg(org)
	return o.usage.quota.current(time.Hour).used, installationQuota
}

// SpendInstallationQuota charges an installation for calls, as when another program
// shares the app.
func (s *Server) SpendInstallationQuota(org string, calls int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	quota := s.mustOrg(org).usage.quota.current(time.Hour)
	quota.used = min(quota.used+calls, installationQuota)
}

func (s *Server) installationEvent(org *account, action string) []event {
	return []event{{"installation", object{"action": action, "installation": s.installationJSON(org), "sender": s.ownerJSON()}}}
}

func (i installation) permissions() object {
	if i.withoutMembers {
		return object{"contents": "read", "metadata": "read"}
	}
	return object{"contents": "read", "members": "read", "metadata": "read"}
}
