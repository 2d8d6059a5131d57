package api

import (
	"crypto/sha256"
	"encoding/hex"
	"net/http"
	"strconv"
	"strings"
)

// A caller is the user that the gateway says a request came from.
type caller struct {
	// ID is the key for ownership: a login can be changed, and then claimed by
	// someone else.
	ID     int64    `json:"id"`
	Login  string   `json:"login"`
	Groups []string `json:"groups"`
	Auth   string   `json:"auth"`
	Client string   `json:"client"`
}

// withCaller hands next the request's caller, and refuses a request without one.
func withCaller(next func(http.ResponseWriter, *http.Request, caller) error) endpoint {
	return func(w http.ResponseWriter, r *http.Request) error {
		id, err := strconv.ParseInt(r.Header.Get("X-Forwarded-User-Id"), 10, 64)
		if err != nil || id <= 0 {
			w.Header().Set("WWW-Authenticate", "Bearer")
			return &refusal{
				status: http.StatusUnauthorized,
				Code:   "unauthorized",
				Description: "The request names no user in X-Forwarded-User-Id. " +
					"This API must be reached through the gateway, on a path that its `api` option covers.",
			}
		}
		return next(w, r, caller{
			ID:     id,
			Login:  r.Header.Get("X-Forwarded-User"),
			Groups: splitList(r.Header.Get("X-Forwarded-Groups")),
			Auth:   r.Header.Get("X-Forwarded-Auth"),
			Client: r.Header.Get("X-Forwarded-Client"),
		})
	}
}

// splitList never returns nil, so that an empty list is [] in JSON.
func splitList(header string) []string {
	items := []string{}
	for item := range strings.SplitSeq(header, ",") {
		item = strings.TrimSpace(item)
		if item != "" {
			items = append(items, item)
		}
	}
	return items
}

func whoami(w http.ResponseWriter, r *http.Request, c caller) error {
	writeJSON(w, http.StatusOK, struct {
		caller
		BearerSHA256 string `json:"bearer_sha256"`
	}{c, bearerDigest(r)})
	return nil
}

// bearerDigest shows which token arrived without echoing it. It is empty when
// none did.
func bearerDigest(r *http.Request) string {
	parts := strings.Fields(r.Header.Get("Authorization"))
	if len(parts) != 2 || !strings.EqualFold(parts[0], "Bearer") {
		return ""
	}
	sum := sha256.Sum256([]byte(parts[1]))
	return hex.EncodeToString(sum[:])
}
