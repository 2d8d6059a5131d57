package fakevault

import "time"

// state is a secret's versions from some moment on. It has none once it is erased.
type state struct {
	since    time.Time
	versions []version
}

// versionsAt returns a secret as it was at that time.
func (s *Server) versionsAt(key string, at time.Time) (versions []version) {
	for _, each := range s.history[key] {
		if !each.since.After(at) {
			versions = each.versions
		}
	}
	return append([]version(nil), versions...)
}

func (s *Server) set(key string, versions []version) {
	s.history[key] = append(s.history[key], state{time.Now(), versions})
}

// SetReadLag makes reads of secrets that much out of date, as on an OpenBao standby.
func (s *Server) SetReadLag(lag time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.opts.ReadLag = lag
}

// Restore takes the secrets back to that time, as restoring a snapshot does.
func (s *Server) Restore(to time.Time) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for key := range s.history {
		s.set(key, s.versionsAt(key, to))
	}
}
