package oauth

import (
	"cmp"
	"context"
	"encoding/json"
	"net/http"

	"github.com/orglatch/orglatch/caddymodule/internal/audit"
	"github.com/orglatch/orglatch/caddymodule/internal/pages"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/token"
)

// DevicePage is the user's side of the device grant (RFC 8628 §3.3): a form for the
// code, the consent page, and the last word after GitHub.
func (s *Server) DevicePage(w http.ResponseWriter, r *http.Request) {
	if !s.Pages.AtIssuer(r) {
		s.Pages.RedirectToIssuer(w, r)
		return
	}
	if r.Method != http.MethodPost {
		s.openDevicePage(w, r)
		return
	}
	form, err := readForm(w, r)
	if err == nil {
		err = s.submitDevicePage(w, r, form)
	}
	if err != nil {
		s.Pages.DeviceCode(w, cleanName(form.get("user_code")), err)
	}
}

// openDevicePage looks nothing up. A code in the link only fills in the form, so that
// the user must still confirm it (RFC 8628 §3.3.1).
func (s *Server) openDevicePage(w http.ResponseWriter, r *http.Request) {
	query := r.URL.Query()
	if name, ok := s.Keyring.Unseal("device approved", query.Get("approved")); ok {
		s.Pages.DeviceApproved(w, name)
		return
	}
	code, ok := parseUserCode(query.Get("user_code"))
	if !ok && query.Get("user_code") != "" {
		s.Pages.DeviceCode(w, "", malformedUserCode())
		return
	}
	s.Pages.DeviceCode(w, string(code), nil)
}

func (s *Server) submitDevicePage(w http.ResponseWriter, r *http.Request, form params) error {
	if err := cmp.Or(s.Pages.CheckSameOrigin(r), form.single("user_code", "decision", "csrf", "server"), s.SignIns.Take(r.Context())); err != nil {
		return err
	}
	code, ok := parseUserCode(form.get("user_code"))
	if !ok {
		return malformedUserCode()
	}
	request, err := s.guessDevice(r.Context(), code)
	if err != nil {
		return err
	}
	if form.get("decision") == "" {
		s.askDeviceConsent(w, r, code, request)
		return nil
	}
	browser := s.Pages.Cookie(r, consentCookie)
	if browser == "" || !s.Keyring.CheckMAC(form.get("csrf"), "device consent", browser, request.ID) {
		return refusal.New(refusal.Refused, "bad_consent", "That consent form has expired, or was opened in another browser. Confirm the code again, with cookies allowed.")
	}
	return s.applyDeviceDecision(w, r, form, code, request)
}

// guessDevice looks a code up at the cost of a guess, which only a wrong one keeps.
// Paying first keeps parallel guesses within the limit too.
func (s *Server) guessDevice(ctx context.Context, code userCode) (deviceRequest, error) {
	if err := s.Guesses.Take(ctx); err != nil {
		tooMany := *refusal.From(err)
		tooMany.Description = "Too many wrong codes came from your address. Wait a minute, then try again."
		return deviceRequest{}, &tooMany
	}
	request, err := s.pendingDevice(ctx, s.deviceTicket(code))
	if !refusal.Is(err, refusal.Malformed) {
		s.Guesses.Refund(ctx)
	}
	return request, err
}

// askDeviceConsent ties the form to this browser, as askConsent does.
func (s *Server) askDeviceConsent(w http.ResponseWriter, r *http.Request, code userCode, request deviceRequest) {
	browser := cmp.Or(s.Pages.Cookie(r, consentCookie), token.NewSecret())
	s.Pages.SetCookie(w, consentCookie, browser, consentTTL)
	page := pages.DeviceConsent{
		UserCode: string(code), Address: request.Address, OwnAddress: s.Audit.Address(r.Context()),
		Consent: pages.Consent{
			ClientName: cmp.Or(request.ClientName, "an unnamed application"), ClientHost: documentHost(request.ClientID),
			Resource: request.Resource, GitHubScopes: s.GitHubScopes, CSRF: s.Keyring.MAC("device consent", browser, request.ID),
		},
	}
	if request.Resource == "" {
		page.Choices = s.resourceURLs()
	}
	s.Pages.DeviceConsent(w, page)
}

// applyDeviceDecision sends a user who allowed the request on to GitHub.
func (s *Server) applyDeviceDecision(w http.ResponseWriter, r *http.Request, form params, code userCode, request deviceRequest) error {
	ctx, ticket := r.Context(), s.deviceTicket(code)
	event := audit.Event{Name: "consent", Client: request.ClientID, Resource: request.Resource}
	if form.get("decision") != "allow" {
		event.Err = refusal.New(refusal.Refused, causeDenied, "The user denied the request. Start the sign-in again, and choose Allow to go on.")
		if err := s.denyDevice(ctx, ticket, request, event.Err); err != nil {
			return err
		}
		s.Audit.Record(ctx, event)
		s.Pages.DeviceDenied(w)
		return nil
	}
	if event.Resource == "" {
		chosen := s.Table.ByURL(form.get("server"))
		if chosen == nil || !chosen.MCP {
			return refusal.OAuth("invalid_target", "No server was chosen. Confirm the code again, and choose one.")
		}
		event.Resource = chosen.URL
	}
	s.Audit.Record(ctx, event)
	payload, err := json.Marshal(deviceTrip{&deviceConsent{Ticket: ticket.ID, ID: request.ID, Resource: event.Resource}})
	if err != nil {
		return err
	}
	return s.ToGitHub(w, r, string(payload))
}

func malformedUserCode() error {
	return refusal.OAuth("invalid_request", "The code (user_code) must be the eight letters that your device shows. It has no vowels or digits.")
}
