package caddymodule

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"strings"
	"sync"

	"github.com/caddyserver/caddy/v2"

	"github.com/orglatch/orglatch/caddymodule/internal/command"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
)

func init() { caddy.RegisterModule(adminAPI{}) }

// adminAPI serves the commands' routes on Caddy's admin endpoint.
type adminAPI struct{}

// CaddyModule returns the Caddy module information.
func (adminAPI) CaddyModule() caddy.ModuleInfo {
	return caddy.ModuleInfo{ID: "admin.api.orglatch", New: func() caddy.Module { return new(adminAPI) }}
}

// Routes returns the admin routes.
func (adminAPI) Routes() []caddy.AdminRoute {
	return []caddy.AdminRoute{
		adminRoute(command.ListGrantsPath, (*gateway).listGrants),
		adminRoute(command.RevokeGrantsPath, (*gateway).revokeGrants),
		adminRoute(command.BlockUserPath, (*gateway).blockUser),
		adminRoute(command.UnblockUserPath, (*gateway).unblockUser),
		adminRoute(command.ForgetUserPath, (*gateway).forgetUser),
		adminRoute(command.RotateSigningKeyPath, (*gateway).rotateSigningKey),
	}
}

// adminRoute serves a route by calling act on each gateway that the request names.
func adminRoute[T any](path string, act func(*gateway, context.Context, command.Request) ([]T, error)) caddy.AdminRoute {
	serve := func(w http.ResponseWriter, r *http.Request) error {
		req, err := readAdminRequest(r)
		if err != nil {
			return err
		}
		gateways := runningGateways(req.Issuer)
		if len(gateways) == 0 {
			return caddy.APIError{HTTPStatus: http.StatusNotFound, Err: errors.New("this Caddy runs no such orglatch gateway: check --address and --issuer")}
		}
		ctx := context.WithValue(r.Context(), adminAddress{}, r.RemoteAddr)
		// All at once, so that a gateway that fails or hangs leaves nobody in at another.
		outcomes := make([]outcome[T], len(gateways))
		var acting sync.WaitGroup
		for i, g := range gateways {
			acting.Go(func() {
				results, err := act(g, ctx, req)
				outcomes[i] = outcome[T]{g.plan.Table.Issuer, results, err}
			})
		}
		acting.Wait()
		writeOutcomes(w, outcomes)
		return nil
	}
	return caddy.AdminRoute{Pattern: path, Handler: caddy.AdminHandlerFunc(serve)}
}

func readAdminRequest(r *http.Request) (command.Request, error) {
	const maxBody = 64 << 10
	var req command.Request
	decoder := json.NewDecoder(io.LimitReader(r.Body, maxBody))
	decoder.DisallowUnknownFields()
	err := decoder.Decode(&req)
	if err != nil || r.Method != http.MethodPost {
		return req, caddy.APIError{HTTPStatus: http.StatusBadRequest, Err: errors.New("this route takes a JSON object by POST: use the orglatch commands")}
	}
	return req, nil
}

// outcome is what came of a command at one gateway.
type outcome[T any] struct {
	issuer  string
	results []T
	err     error
}

// writeOutcomes answers with all results, or with a command.Failure if any gateway failed.
func writeOutcomes[T any](w http.ResponseWriter, outcomes []outcome[T]) {
	status, results := http.StatusOK, []T{}
	var lines []string
	for _, o := range outcomes {
		results = append(results, o.results...)
		if o.err == nil {
			lines = append(lines, "done on "+o.issuer)
			continue
		}
		lines = append(lines, "failed on "+o.issuer+": "+o.err.Error())
		status = max(status, adminStatus(o.err))
	}
	if status == http.StatusOK {
		refusal.WriteJSON(w, status, results)
		return
	}
	refusal.WriteJSON(w, status, command.Failure[T]{Error: strings.Join(lines, "\n"), Results: results})
}

// adminStatus takes a refusal for an outage, and any other error for the caller's mistake.
func adminStatus(err error) int {
	if _, outage := errors.AsType[*refusal.Error](err); outage {
		return http.StatusServiceUnavailable
	}
	return http.StatusBadRequest
}

var _ caddy.AdminRouter = adminAPI{}
