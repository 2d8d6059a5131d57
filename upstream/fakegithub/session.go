package fakegithub

import "net/http"

// sessionCookie has a name of its own because loopback ports share their cookies.
const sessionCookie = "fakegithub_session"

func (s *Server) sessionUser(r *http.Request) *account {
	cookie, err := r.Cookie(sessionCookie)
	if err != nil {
		return nil
	}
	return s.sessions[cookie.Value]
}

// signIn signs the browser in as the form's login, which may be any user's. It
// returns nil after answering that there is no such user.
func (s *Server) signIn(w http.ResponseWriter, r *http.Request) *account {
	user := s.user(r.FormValue("login"))
	if user == nil {
		s.showMessage(w, http.StatusUnprocessableEntity, "No such account", "Go back and choose one of the accounts on the page.")
		return nil
	}
	if user.session == "" {
		user.session = random(base62, 48)
		s.sessions[user.session] = user
	}
	setSession(w, r, user.session, 0)
	return user
}

func (s *Server) signOut(w http.ResponseWriter, r *http.Request) {
	setSession(w, r, "", -1)
	http.Redirect(w, r, "/", http.StatusSeeOther)
}

func setSession(w http.ResponseWriter, r *http.Request, value string, maxAge int) {
	http.SetCookie(w, &http.Cookie{
		Name: sessionCookie, Value: value, Path: "/", MaxAge: maxAge,
		HttpOnly: true, Secure: r.TLS != nil, SameSite: http.SameSiteLaxMode,
	})
}

func (s *Server) showHome(w http.ResponseWriter, r *http.Request) {
	p := page{Title: "Nobody is signed in"}
	if user := s.sessionUser(r); user != nil {
		p.Title, p.User = "Signed in", s.choice(user)
	}
	s.render(w, http.StatusOK, "home", p)
}
