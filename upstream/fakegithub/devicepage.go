package fakegithub

import (
	"net/http"
	"net/url"
	"time"
)

func (s *Server) showDevice(w http.ResponseWriter, _ *http.Request) {
	s.askUserCode(w, http.StatusOK, "")
}

func (s *Server) askUserCode(w http.ResponseWriter, status int, problem string) {
	s.render(w, status, "device", page{Title: "Connect a device", Message: problem})
}

// submitDevice takes the code, and then the code again with the user's decision.
func (s *Server) submitDevice(w http.ResponseWriter, r *http.Request) {
	userCode := r.FormValue("user_code")
	d := s.waitingDevice(userCode)
	if (d == nil || !d.entered) && !s.spend(s.limits.userCodes.current(time.Hour), 1, userCodesLimit) {
		s.askUserCode(w, http.StatusTooManyRequests, "This application has had 50 codes entered within an hour. Try again later.")
		return
	}
	if d == nil {
		s.askUserCode(w, http.StatusUnprocessableEntity, "That code is unknown, used or expired. Check it, or ask the application for a new one.")
		return
	}
	d.entered = true

	switch {
	case r.FormValue("cancel") != "":
		d.denied = true
		s.showMessage(w, http.StatusOK, "Canceled", "The device was given no access. You can close this page.")
	case r.FormValue("login") != "":
		if user := s.signIn(w, r); user != nil {
			d.approval = s.approve(user, d.scope)
			s.showMessage(w, http.StatusOK, "Device connected", "It is signed in as "+user.login+". You can close this page.")
		}
	default:
		scopes, _ := s.parseScopes(d.scope)
		s.render(w, http.StatusOK, "choose", page{
			Title: "Choose an account for the device", Action: "/login/device",
			Hidden: url.Values{"user_code": {userCode}}, Scopes: scopes, Accounts: s.choices(),
		})
	}
}
