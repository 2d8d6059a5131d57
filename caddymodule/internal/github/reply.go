package github

import (
	"encoding/json"
	"net/http"
	"strings"
)

// reply is an answer to a call, with its body read.
type reply struct {
	status int
	header http.Header
	body   []byte
}

// decode reports whether the reply is a 200 whose JSON it could read into v.
func (r *reply) decode(v any) bool {
	return r.status == http.StatusOK && json.Unmarshal(r.body, v) == nil
}

// message returns the text of one of GitHub's error bodies.
func (r *reply) message() string {
	var body struct{ Message string }
	_ = json.Unmarshal(r.body, &body) // Any other body has no message.
	return body.Message
}

// scopes returns the token's scopes, and whether it is of a kind that has any.
func (r *reply) scopes(token string) (granted []string, scoped bool) {
	header := r.header.Values("X-OAuth-Scopes")
	if header == nil || !strings.HasPrefix(token, "gho_") && !strings.HasPrefix(token, "ghp_") {
		return nil, false
	}
	return strings.Fields(strings.ReplaceAll(header[0], ",", " ")), true
}
