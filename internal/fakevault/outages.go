package fakevault

import (
	"io"
	"net/http"
)

// Outages returns, by name, the ways in which a secrets server or a proxy before
// it goes wrong. None of them says that a secret is absent.
func Outages() map[string]http.Handler {
	return map[string]http.Handler{
		"slow": http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
			_, _ = io.Copy(io.Discard, r.Body) // Until then, the server does not notice a caller leaving.
			<-r.Context().Done()
		}),
		"hangs up": http.HandlerFunc(func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }),
		"echoes": http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			body, _ := io.ReadAll(r.Body)
			http.Error(w, string(body), http.StatusBadRequest)
		}),
		"sealed":         Fixed(http.StatusServiceUnavailable, `{"errors":["Vault is sealed"]}`),
		"throttled":      Fixed(http.StatusTooManyRequests, `{"errors":["rate limit quota exceeded"]}`),
		"404 in HTML":    Fixed(http.StatusNotFound, "<html><h1>404 Not Found</h1></html>"),
		"404, empty":     Fixed(http.StatusNotFound, ""),
		"404 in JSON":    Fixed(http.StatusNotFound, `{"message":"no route matched"}`),
		"404 like Vault": Fixed(http.StatusNotFound, `{"errors":[]}`),
		"200 in HTML":    Fixed(http.StatusOK, "<html>Please sign in</html>"),
		"200, empty":     Fixed(http.StatusOK, ""),
		"200 in JSON":    Fixed(http.StatusOK, `{"data":{"data":null},"value":"x"}`),
		"200, cut short": Fixed(http.StatusOK, `{"data":{"data":{"value":"`),
	}
}

// Fixed gives every request the same answer.
func Fixed(status int, body string) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(status)
		_, _ = io.WriteString(w, body)
	})
}
