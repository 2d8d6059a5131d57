package rig

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"
)

// Plain is a client with no cookies that follows no redirects and keeps no
// connections, which a restart would break.
var Plain = &http.Client{
	Timeout:       patience,
	Transport:     &http.Transport{DisableKeepAlives: true, ExpectContinueTimeout: patience},
	CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
}

// Reply is a response, read whole. Status is 0 if none came.
type Reply struct {
	Status int
	Header http.Header
	Body   string
	URL    *url.URL
	t      testing.TB
}

// Request builds a request. Headers are name and value pairs; an empty value is left out.
func Request(t testing.TB, method, target, body string, headers ...string) *http.Request {
	t.Helper()
	req, err := http.NewRequest(method, target, strings.NewReader(body))
	if err != nil {
		t.Fatal(err)
	}
	// As curl does. A refusal that comes while a long body is being sent can be lost in a reset.
	if len(body) > 4<<10 {
		req.Header.Set("Expect", "100-continue")
	}
	for i := 0; i < len(headers); i += 2 {
		if headers[i] == "Host" {
			req.Host = headers[i+1]
		} else if headers[i+1] != "" {
			req.Header.Add(headers[i], headers[i+1])
		}
	}
	return req
}

// Send sends a request. It is safe in any goroutine.
func Send(t testing.TB, client *http.Client, req *http.Request) Reply {
	reply := Reply{URL: req.URL, t: t}
	resp, err := client.Do(req)
	if err != nil {
		reply.Body = err.Error()
		return reply
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	if err != nil {
		reply.Body = err.Error()
		return reply
	}
	reply.Status, reply.Header, reply.Body = resp.StatusCode, resp.Header, string(body)
	return reply
}

// Do sends a request to the gateway.
func (s *Stack) Do(method, path, body string, headers ...string) Reply {
	s.T.Helper()
	reply := Send(s.T, Plain, Request(s.T, method, s.URL+path, body, headers...))
	// Just after a reload, Caddy's old server may still take a connection, and close it unread.
	if reply.Status == 0 && time.Since(time.UnixMilli(s.reloadedAt.Load())) < time.Second {
		return Send(s.T, Plain, Request(s.T, method, s.URL+path, body, headers...))
	}
	return reply
}

// Bearer returns an Authorization value, or "" for no bearer.
func Bearer(token string) string {
	if token == "" {
		return ""
	}
	return "Bearer " + token
}

// Get asks for a path with a bearer, if one is given.
func (s *Stack) Get(path, bearer string, headers ...string) Reply {
	s.T.Helper()
	return s.Do(http.MethodGet, path, "", append([]string{"Authorization", Bearer(bearer)}, headers...)...)
}

// Post sends JSON with a bearer, if one is given.
func (s *Stack) Post(path, bearer, body string, headers ...string) Reply {
	s.T.Helper()
	return s.Do(http.MethodPost, path, body, append([]string{"Authorization", Bearer(bearer), "Content-Type", "application/json"}, headers...)...)
}

// PostForm sends a form.
func (s *Stack) PostForm(path string, form url.Values, headers ...string) Reply {
	s.T.Helper()
	reply := s.Do(http.MethodPost, path, form.Encode(), append([]string{"Content-Type", "application/x-www-form-urlencoded"}, headers...)...)
	s.Remember(reply.Field("access_token"), reply.Field("refresh_token"))
	return reply
}

// Expect fails the test unless the reply has that status and its body has each text.
func (r Reply) Expect(status int, texts ...string) Reply {
	r.t.Helper()
	if r.Status != status {
		r.t.Fatalf("%s: status %d, want %d: %.600s %s", r.URL.Path, r.Status, status, r.Body, r.Header.Get("Location"))
	}
	for _, text := range texts {
		if !strings.Contains(r.Body, text) {
			r.t.Fatalf("%s: the body lacks %q: %s", r.URL.Path, text, r.Body)
		}
	}
	return r
}

// Decode reads the body as JSON.
func (r Reply) Decode(into any) {
	r.t.Helper()
	if err := json.Unmarshal([]byte(r.Body), into); err != nil {
		r.t.Fatalf("%s: %v: %s", r.URL.Path, err, r.Body)
	}
}

// Field returns a top-level field of a JSON body as text, or "".
func (r Reply) Field(name string) string {
	var fields map[string]any
	if json.Unmarshal([]byte(r.Body), &fields) != nil || fields[name] == nil {
		return ""
	}
	return fmt.Sprint(fields[name])
}

// Location returns where the reply redirects to, and fails the test if it does not.
func (r Reply) Location() *url.URL {
	r.t.Helper()
	to, err := r.URL.Parse(r.Header.Get("Location"))
	if err != nil || r.Status/100 != 3 {
		r.t.Fatalf("%s: status %d, want a redirect: %s", r.URL.Path, r.Status, r.Body)
	}
	return to
}
