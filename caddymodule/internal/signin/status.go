package signin

import (
	"net/http"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/membership"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
)

// Status says whether the gateway holds a GitHub token of the caller.
func (s *Server) Status(w http.ResponseWriter, r *http.Request, caller *membership.Caller) error {
	// Read afresh: the caller may have just signed in or out on another replica.
	u, err := s.Store.ReloadUser(r.Context(), caller.UserID)
	if err != nil {
		return err
	}
	reply := struct {
		Status    string  `json:"status"`
		Login     *string `json:"login"`
		AvatarURL *string `json:"avatar_url"`
	}{Status: "signed_out"}
	switch u.Link {
	case access.Linked:
		reply.Status, reply.Login, reply.AvatarURL = "signed_in", &u.Proof.Login, &u.Proof.AvatarURL
	case access.NeverLinked:
		reply.Status = "never_signed_in"
	}
	refusal.WriteJSON(w, http.StatusOK, reply)
	return nil
}

// SignOut erases the caller's GitHub token, revokes it, and ends their web sessions.
func (s *Server) SignOut(w http.ResponseWriter, r *http.Request, caller *membership.Caller) error {
	if err := s.Members.SignOut(r.Context(), caller.UserID); err != nil {
		return err
	}
	s.Audit.Record(r.Context(), caller.Event("sign_out", nil))
	w.WriteHeader(http.StatusNoContent)
	return nil
}
