package signin

import (
	"context"
	"net/http"

	"go.uber.org/zap"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
)

// Status says whether the gateway holds a GitHub token of the caller.
func (s *Server) Status(w http.ResponseWriter, r *http.Request, caller *access.Caller) error {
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
	case store.Linked:
		reply.Status, reply.Login, reply.AvatarURL = "signed_in", &u.Proof.Login, &u.Proof.AvatarURL
	case store.NeverLinked:
		reply.Status = "never_signed_in"
	}
	refusal.WriteJSON(w, http.StatusOK, reply)
	return nil
}

// SignOut erases the caller's GitHub token, revokes it, and ends their web sessions.
func (s *Server) SignOut(w http.ResponseWriter, r *http.Request, caller *access.Caller) error {
	s.Access.LastLook(r.Context(), caller.UserID)
	erased, err := s.Custody.SignOut(r.Context(), caller.UserID)
	if erased != "" {
		// The gateway has given the token up, so GitHub's outage need not fail the sign-out.
		if err := s.GitHub.Revoke(context.WithoutCancel(r.Context()), erased); err != nil {
			s.Log.Warn("a GitHub token was erased at sign-out, but could not be revoked. Its user can revoke the app in GitHub's settings",
				zap.Int64("user_id", caller.UserID), zap.Error(err))
		}
	}
	if err != nil {
		return err
	}
	s.Audit.Record(r.Context(), caller.Event("sign_out", nil))
	w.WriteHeader(http.StatusNoContent)
	return nil
}
