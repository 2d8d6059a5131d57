package signin

import (
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/audit"
	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/membership"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
)

const (
	maxDelivery    = 1 << 20
	deliveryMemory = 365 * 24 * time.Hour
)

// Webhook receives GitHub's deliveries about lost access.
func (s *Server) Webhook(w http.ResponseWriter, r *http.Request) {
	body, err := s.verifiedBody(w, r)
	if err != nil {
		err = s.Failures.Charge(r.Context(), err)
		s.Audit.Record(r.Context(), audit.Event{Name: "webhook", Err: err})
	} else {
		// GitHub does not retry, so the work goes on if it hangs up.
		err = s.handleDelivery(context.WithoutCancel(r.Context()), r.Header, body)
	}
	if err != nil {
		refusal.Write(w, err)
		return
	}
	w.WriteHeader(http.StatusNoContent)
}

func (s *Server) verifiedBody(w http.ResponseWriter, r *http.Request) ([]byte, error) {
	if s.WebhookSecret == "" {
		return nil, refusal.New(refusal.NotFound, "webhook_off", "This gateway takes no webhooks. Add webhook_secret to its github block.")
	}
	body, err := refusal.ReadBody(w, r, maxDelivery)
	if err != nil {
		return nil, err
	}
	mac := hmac.New(sha256.New, []byte(s.WebhookSecret))
	mac.Write(body)
	if !hmac.Equal([]byte(r.Header.Get("X-Hub-Signature-256")), []byte("sha256="+hex.EncodeToString(mac.Sum(nil)))) {
		return nil, refusal.New(refusal.Anonymous, "bad_signature", "The X-Hub-Signature-256 is missing or wrong. Give the webhook at GitHub the same secret as webhook_secret.")
	}
	return body, nil
}

func (s *Server) handleDelivery(ctx context.Context, h http.Header, body []byte) error {
	n, reason, err := readNotice(h.Get("X-GitHub-Event"), body)
	// News of a whole team is acted on only where the app can be asked about it.
	ofWholeTeam := n.User.ID == 0 && n.OfTeam && s.Members.AsksApp()
	if err != nil || n.User.ID == 0 && !ofWholeTeam {
		return err
	}
	seen, delivery := store.Ticket{Kind: store.Delivery, ID: store.Hash(string(body))}, store.Hash(h.Get("X-GitHub-Delivery"))
	n.Repeat, err = s.classifyRepeat(ctx, seen, delivery)
	if err != nil {
		return err
	}
	// Each repeat costs calls with the user's token, and whoever has seen one can send it.
	if n.Repeat != membership.FirstSeen {
		if err := s.Failures.Take(ctx); err != nil {
			return err
		}
	}
	err = s.Members.HandleWebhook(ctx, n)
	s.Audit.Record(ctx, audit.Event{Name: "webhook", UserID: n.User.ID, Login: n.User.Login, Reason: reason, Err: err})
	if err != nil || n.Repeat != membership.FirstSeen {
		return err
	}
	return s.Store.PutTicket(ctx, seen, delivery, time.Now().Add(deliveryMemory))
}

// classifyRepeat reads the ticket of a body, which holds the delivery that first brought it.
func (s *Server) classifyRepeat(ctx context.Context, seen store.Ticket, delivery string) (membership.Repeat, error) {
	var earlier string
	err := s.Store.ReadTicket(ctx, seen, &earlier)
	switch {
	case errors.Is(err, store.ErrNotFound):
		return membership.FirstSeen, nil
	case earlier == delivery:
		return membership.SameDelivery, nil
	}
	return membership.SameBody, err
}

// readNotice returns a blank notice for a delivery that does not concern us.
func readNotice(event string, body []byte) (n membership.Notice, reason string, err error) {
	// A webhook's default content type at GitHub is a form.
	if encoded, ok := strings.CutPrefix(string(body), "payload="); ok {
		decoded, _ := url.QueryUnescape(encoded) // Junk fails as JSON below.
		body = []byte(decoded)
	}
	var d struct {
		Action                       string
		Organization, Member, Sender github.Account
		Membership                   struct{ User github.Account }
		Team                         struct {
			ID   int64
			Slug string
		}
	}
	if json.Unmarshal(body, &d) != nil {
		return n, "", refusal.New(refusal.Malformed, "bad_delivery", "The delivery is not one of GitHub's JSON payloads.")
	}
	// The event's name is not signed, so the body must have the shape that goes with it.
	reason = event + "." + d.Action
	switch {
	case reason == "organization.member_removed" && d.Organization.ID != 0:
		n = membership.Notice{User: d.Membership.User, Org: d.Organization}
	case reason == "membership.removed" && d.Organization.ID != 0 && d.Member.ID != 0:
		n = membership.Notice{User: d.Member, Org: d.Organization, OfTeam: true, TeamID: d.Team.ID, TeamSlug: d.Team.Slug}
	case reason == "team.deleted" && d.Organization.ID != 0 && d.Team.ID != 0:
		n = membership.Notice{Org: d.Organization, OfTeam: true, TeamID: d.Team.ID, TeamSlug: d.Team.Slug}
	case reason == "team.edited" && d.Organization.ID != 0 && d.Team.ID != 0:
		// The team may have left its parent, which the delivery does not say. So it names none.
		n = membership.Notice{Org: d.Organization, OfTeam: true}
	case reason == "github_app_authorization.revoked":
		n = membership.Notice{User: d.Sender}
	}
	return n, reason, nil
}
