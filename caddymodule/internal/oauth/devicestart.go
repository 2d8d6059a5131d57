package oauth

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/audit"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
	"github.com/orglatch/orglatch/caddymodule/internal/token"
)

// deviceReply is that of RFC 8628 §3.2.
type deviceReply struct {
	DeviceCode  string   `json:"device_code"`
	UserCode    userCode `json:"user_code"`
	URI         string   `json:"verification_uri"`
	CompleteURI string   `json:"verification_uri_complete"`
	ExpiresIn   int64    `json:"expires_in"`
	Interval    int64    `json:"interval"`
}

// StartDevice serves the device authorization endpoint (RFC 8628 §3.1).
func (s *Server) StartDevice(w http.ResponseWriter, r *http.Request) {
	reply, err := s.startDevice(w, r)
	if err != nil {
		s.refuse(w, r, audit.Event{}, err)
		return
	}
	refusal.WriteJSON(w, http.StatusOK, reply)
}

func (s *Server) startDevice(w http.ResponseWriter, r *http.Request) (*deviceReply, error) {
	ctx := r.Context()
	if err := s.SignIns.Take(ctx); err != nil {
		return nil, err
	}
	p, err := readForm(w, r)
	if err != nil {
		return nil, err
	}
	if err := p.single("scope"); err != nil {
		return nil, err
	}
	client, err := s.deviceClient(r, p)
	if err != nil {
		return nil, err
	}
	request := deviceRequest{ID: token.NewID(), ClientID: client.ID, ClientName: client.Name,
		Offline: asksOffline(p.get("scope")), Address: cmp.Or(s.Audit.Address(ctx), "an unknown address")}
	request.Resource, err = s.deviceResource(p)
	if err != nil {
		return nil, err
	}
	code, err := s.storeDeviceRequest(ctx, request)
	if err != nil {
		return nil, err
	}
	page := s.Table.Issuer + DevicePagePath
	return &deviceReply{
		DeviceCode: s.sealDeviceCode(deviceCode{UserCode: code, ID: request.ID, Expires: s.Store.Now().Add(deviceTTL).Unix()}),
		UserCode:   code, URI: page, CompleteURI: page + "?user_code=" + string(code),
		ExpiresIn: int64(deviceTTL / time.Second), Interval: int64(pollInterval / time.Second),
	}, nil
}

// deviceClient authenticates a client as the token endpoint does, after reading its
// document if it has one.
func (s *Server) deviceClient(r *http.Request, p params) (store.Client, error) {
	c, err := readCredentials(r, p)
	if err != nil {
		return store.Client{}, err
	}
	if documentHost(c.id) != "" {
		client, err := s.clientToAuthorize(r.Context(), c.id)
		if err != nil {
			return store.Client{}, err
		}
		// No redirect URI ties a device to the document's host, so anybody could borrow its name.
		if !client.ListsDeviceGrant {
			return store.Client{}, refusal.OAuth("unauthorized_client", "The metadata document of this client_id does not list %s in its grant_types. Add it there, or register instead.", deviceGrant)
		}
	}
	return s.authenticate(r.Context(), c)
}

// deviceResource returns the URL of the resource that a request names. It is "" if
// the request names none, and there are several for the user to choose from.
func (s *Server) deviceResource(p params) (string, error) {
	if len(s.indicators(p)) == 0 && len(s.Table.MCP) > 1 {
		return "", nil
	}
	if len(s.Table.MCP) == 0 {
		return "", s.invalidTarget()
	}
	res, err := s.target(p, s.Table.MCP[0])
	if err != nil {
		return "", err
	}
	return res.URL, nil
}

// storeDeviceRequest stores a request under a user code that no other has.
func (s *Server) storeDeviceRequest(ctx context.Context, request deviceRequest) (userCode, error) {
	for {
		code := newUserCode()
		err := s.Store.ClaimTicket(ctx, s.deviceTicket(code), request, time.Now().Add(deviceTTL))
		if !errors.Is(err, store.ErrConflict) {
			return code, err
		}
	}
}
