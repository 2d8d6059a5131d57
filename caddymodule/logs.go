package caddymodule

import (
	"net/http"
	"regexp"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp/reverseproxy"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"github.com/orglatch/orglatch/caddymodule/internal/config"
)

var credentialParam = regexp.MustCompile(`(^|[?&;])(code|user_code|device_code|code_verifier|access_token|refresh_token|token|client_secret|client_assertion|assertion)=`)

// skipLogOfCredentials leaves a request with a credential in its URL out of the
// access log. Caddy has copied the URL already, so it cannot be redacted here.
func skipLogOfCredentials(r *http.Request) {
	if hasCredentialInURL(r) {
		caddyhttp.SetVar(r.Context(), caddyhttp.LogSkipVar, true)
	}
}

func hasCredentialInURL(r *http.Request) bool {
	query := r.URL.RawQuery
	referer := r.Header.Get("Referer")
	return query != "" && credentialParam.MatchString(query) || referer != "" && credentialParam.MatchString(referer)
}

// unlogged keeps a route out of the access log, which records Location.
func unlogged(route http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		caddyhttp.SetVar(r.Context(), caddyhttp.LogSkipVar, true)
		route.ServeHTTP(w, r)
	})
}

// warnOfLoggedTokens covers what the gate cannot: reverse_proxy logs the headers
// of a request whose upstream breaks off, and hides only Authorization.
func warnOfLoggedTokens(ctx caddy.Context, p *config.Plan) {
	for _, res := range p.Table.All {
		if res.TokenHeader != "" && res.TokenHeader != "Authorization" && logsHeader(ctx.Logger(new(reverseproxy.Handler)), res.TokenHeader) {
			p.Warn("with pass_github_token, Caddy's reverse_proxy can write GitHub tokens to its log: in each log of the global options, add \"format filter\" with the line \"request>headers>%s delete\"", res.TokenHeader)
		}
	}
}

// logsHeader reports whether a request header gets past a logger's filters. With
// encodes its fields at once and writes nothing.
func logsHeader(log *zap.Logger, name string) (reached bool) {
	values := zapcore.ArrayMarshalerFunc(func(zapcore.ArrayEncoder) error {
		reached = true
		return nil
	})
	log.With(zap.Dict("request", zap.Dict("headers", zap.Array(name, values))))
	return reached
}
