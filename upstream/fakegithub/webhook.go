package fakegithub

import (
	"bytes"
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"time"
)

const deliveryTimeout = 10 * time.Second

// Delivery is a webhook that was sent. Posting Body with Header replays it.
type Delivery struct {
	Header http.Header
	Body   []byte
	Status int   // the receiver's answer
	Err    error // why there was none
}

type event struct {
	name    string
	payload object
}

// SetWebhookURL changes where deliveries go. While it is empty none is made,
// which is how a lost delivery looks to the receiver.
func (s *Server) SetWebhookURL(url string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.opts.WebhookURL = url
}

// Deliveries returns the webhooks sent so far, oldest first.
func (s *Server) Deliveries() []Delivery {
	s.mu.Lock()
	defer s.mu.Unlock()
	deliveries := slices.Clone(s.deliveries)
	for i, d := range deliveries {
		deliveries[i].Header, deliveries[i].Body = d.Header.Clone(), bytes.Clone(d.Body)
	}
	return deliveries
}

// announce makes a change under the lock and delivers its events outside it,
// because a receiver may call the API before it answers.
func (s *Server) announce(change func() []event) {
	events, opts := func() ([]event, Options) {
		s.mu.Lock()
		defer s.mu.Unlock()
		return change(), s.opts
	}()
	if opts.WebhookURL == "" {
		return
	}
	for _, e := range events {
		d := newDelivery(e, opts.WebhookSecret)
		d.Status, d.Err = d.post(opts.WebhookURL)
		s.mu.Lock()
		s.deliveries = append(s.deliveries, d)
		s.mu.Unlock()
	}
}

func newDelivery(e event, secret string) Delivery {
	d := Delivery{Header: http.Header{}, Body: marshal(e.payload)}
	id := random(hexDigits, 32)
	d.Header.Set("Content-Type", "application/json")
	d.Header.Set("User-Agent", "GitHub-Hookshot/0000000")
	d.Header.Set("X-GitHub-Event", e.name)
	d.Header.Set("X-GitHub-Delivery", fmt.Sprintf("%s-%s-%s-%s-%s", id[:8], id[8:12], id[12:16], id[16:20], id[20:]))
	d.Header.Set("X-GitHub-Hook-ID", strconv.Itoa(appID))
	if secret != "" {
		mac := hmac.New(sha256.New, []byte(secret))
		mac.Write(d.Body)
		d.Header.Set("X-Hub-Signature-256", "sha256="+hex.EncodeToString(mac.Sum(nil)))
	}
	return d
}

// post tries once and follows no redirect, like GitHub.
func (d Delivery) post(url string) (int, error) {
	ctx, cancel := context.WithTimeout(context.Background(), deliveryTimeout)
	defer cancel()
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, url, bytes.NewReader(d.Body))
	if err != nil {
		return 0, err
	}
	req.Header, req.Close = d.Header.Clone(), true
	resp, err := http.DefaultTransport.RoundTrip(req)
	if err != nil {
		return 0, err
	}
	return resp.StatusCode, resp.Body.Close()
}

func (s *Server) memberRemoved(org, user *account) event {
	m := s.membershipJSON(org, user)
	delete(m, "organization")
	m["state"] = "inactive"
	return s.orgEvent("organization", org, object{"action": "member_removed", "membership": m})
}

func (s *Server) teamMemberRemoved(t *team, user *account) event {
	return s.orgEvent("membership", t.org, object{
		"action": "removed", "scope": "team", "member": s.accountJSON(user), "team": s.teamJSON(t),
	})
}

// ownerJSON is the sender of an org's events. It is never the affected user, so that
// a receiver which reads the wrong field is found out.
func (s *Server) ownerJSON() object { return s.accountJSON(&account{id: 99, login: "org-owner"}) }
func (s *Server) orgEvent(name string, org *account, payload object) event {
	payload["organization"] = s.orgJSON(org)
	payload["sender"] = s.ownerJSON()
	if s.opts.GitHubApp {
		payload["installation"] = object{"id": installationID(org), "node_id": nodeID("IntegrationInstallation", installationID(org))}
	}
	return event{name, payload}
}

func (s *Server) authorizationRevoked(user *account) event {
	return event{"github_app_authorization", object{"action": "revoked", "sender": s.accountJSON(user)}}
}
