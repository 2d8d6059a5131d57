package fakegithub

import (
	"errors"
	"strings"
	"time"
)

// ErrUserCode means that no device flow is waiting under a user code.
var ErrUserCode = errors.New("fakegithub: the user code is unknown, used or expired")

type deviceFlow struct {
	scope    string
	expires  time.Time
	interval time.Duration
	polled   time.Time
	entered  bool // on the device page
	denied   bool
	approval approval
}

// ApproveDevice approves a device flow as the given user, or returns [ErrUserCode].
func (s *Server) ApproveDevice(userCode, login string) error {
	return s.decideDevice(userCode, func(d *deviceFlow) { d.approval = s.approve(s.mustUser(login), d.scope) })
}

// DenyDevice cancels a device flow, or returns [ErrUserCode].
func (s *Server) DenyDevice(userCode string) error {
	return s.decideDevice(userCode, func(d *deviceFlow) { d.denied = true })
}

// ExpireDevice makes a device flow run out now, or returns [ErrUserCode].
func (s *Server) ExpireDevice(userCode string) error {
	return s.decideDevice(userCode, func(d *deviceFlow) { d.expires = time.Now() })
}

func (s *Server) decideDevice(userCode string, decide func(*deviceFlow)) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	d := s.waitingDevice(userCode)
	if d == nil {
		return ErrUserCode
	}
	decide(d)
	return nil
}

// waitingDevice takes a user code in any case, with or without its hyphen.
func (s *Server) waitingDevice(userCode string) *deviceFlow {
	d := s.userCodes[strings.ToUpper(strings.NewReplacer("-", "", " ", "").Replace(userCode))]
	if d == nil || d.denied || d.approval.user != nil || !time.Now().Before(d.expires) {
		return nil
	}
	return d
}
