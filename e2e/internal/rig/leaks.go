package rig

import (
	"slices"
	"strings"
	"sync"
)

type secretList struct {
	mu  sync.Mutex
	all []string
}

// Remember notes credentials that no log may hold.
func (s *Stack) Remember(secrets ...string) {
	s.secrets.mu.Lock()
	defer s.secrets.mu.Unlock()
	s.secrets.all = append(s.secrets.all, slices.DeleteFunc(slices.Clone(secrets), func(secret string) bool { return len(secret) < 16 })...)
}

// Secrets returns every credential that the gateway or GitHub has handed out.
func (s *Stack) Secrets() []string {
	s.secrets.mu.Lock()
	defer s.secrets.mu.Unlock()
	return slices.Concat(s.secrets.all, s.GitHub.Secrets(), []string{ClientSecret, Key})
}

func (s *Stack) checkLog() {
	log := s.Log.String()
	// Searching a load test's log for each of its tokens would take minutes.
	if secrets := s.Secrets(); len(secrets)*len(log) < 2e9 {
		for _, secret := range secrets {
			if i := strings.Index(log, secret); i >= 0 {
				s.T.Errorf("the log holds a credential: …%s", log[max(i-300, 0):i+len(secret)])
			}
		}
	}
	if i := strings.Index(log, "WARNING: DATA RACE"); i >= 0 {
		s.T.Errorf("%.5000s", log[i:])
	}
	if s.T.Failed() {
		s.T.Logf("the end of the gateway's log:\n%s", log[max(len(log)-4000, 0):])
	}
}
