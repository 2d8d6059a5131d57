package fakegithub

import (
	"errors"
	"net/http"
	"net/url"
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

func (s *Server) startDevice(params url.Values) oauthReply {
	if params.Get("client_id") != s.opts.ClientID {
		return oauthError("incorrect_client_credentials")
	}
	if s.opts.NoDeviceFlow {
		reply := oauthError("device_flow_disabled")
		reply.status = http.StatusBadRequest // Unlike the errors of polling.
		return reply
	}
	d := &deviceFlow{scope: params.Get("scope"), expires: time.Now().Add(s.opts.DeviceTTL), interval: s.opts.DeviceInterval}
	deviceCode, userCode := s.secret(random(hexDigits, 40)), random("0123456789ABCDEF", 8)
	s.devices[deviceCode], s.userCodes[userCode] = d, d
	return oauthReply{status: http.StatusOK, fields: object{
		"device_code":      deviceCode,
		"user_code":        userCode[:4] + "-" + userCode[4:],
		"verification_uri": s.origin + "/login/device",
		"expires_in":       seconds(s.opts.DeviceTTL),
		"interval":         seconds(d.interval),
	}}
}

func (s *Server) pollDevice(params url.Values) oauthReply {
	d := s.devices[params.Get("device_code")]
	switch {
	case s.opts.NoDeviceFlow:
		return oauthError("device_flow_disabled")
	case d == nil:
		return oauthError("incorrect_device_code")
	case !time.Now().Before(d.expires):
		return oauthError("expired_token")
	}

	// A tenth is forgiven, since polls sent on a ticker do not arrive on one.
	early := time.Since(d.polled) < d.interval-d.interval/10
	d.polled = time.Now()
	switch {
	case early:
		d.interval += 5 * time.Second
		reply := oauthError("slow_down")
		reply.fields["interval"] = seconds(d.interval)
		return reply
	case d.approval.current():
		delete(s.devices, params.Get("device_code"))
		return s.firstToken(d.approval, true)
	case d.denied || d.approval.user != nil:
		return oauthError("access_denied")
	default:
		return oauthError("authorization_pending")
	}
}
