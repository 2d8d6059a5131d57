package relay

import (
	"strings"
	"testing"

	"github.com/orglatch/orglatch/internal/expect"
)

func TestAddressForms(t *testing.T) {
	for text, want := range map[string]Address{
		"app:3000":                 {"http", "app:3000", ""},
		":3000":                    {"http", "localhost:3000", ""},
		"app":                      {"http", "app:80", ""},
		"app:3000/mcp":             {"http", "app:3000", "/mcp"},
		"http://[::1]:8079/":       {"http", "[::1]:8079", "/"},
		"https://example.com/a b/": {"https", "example.com:443", "/a%20b/"},
		"h2c://app:9":              {"h2c", "app:9", ""},
		"unix//run/a.sock":         {"http", "unix//run/a.sock", ""},
		"unix+h2c//run/a.sock":     {"h2c", "unix//run/a.sock", ""},
	} {
		got, err := ParseAddress(text)
		expect.NoError(t, err)
		expect.Equal(t, text, got, want)
	}
}

func TestWrongAddressIsExplainedAndNotQuoted(t *testing.T) {
	for text, want := range map[string]string{
		"3000": "not an address", "/mcp": "not an address", "app:1-9": "not an address", "unix/": "no path",
		"ws://app": "scheme", "app:70000": "port", "http://u:hunter2@app": "user info", "app/mcp?key=hunter2": "query",
		"app/a/../b": "dot segment", "app/mcp/*": "*", "{http.request.host}:80": "every request",
	} {
		_, err := ParseAddress(text)
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}

func TestOptionsWinOverDefaults(t *testing.T) {
	for _, test := range []struct{ scheme, options, want string }{
		{"http", ``, `"max_idle_conns_per_host":1024`},
		{"http", `{"transport":{"protocol":"http","dial_timeout":5}}`, `"max_idle_conns_per_host":1024`},
		{"http", `{"transport":{"protocol":"http","keep_alive":{"max_idle_conns_per_host":7}}}`, `"max_idle_conns_per_host":7`},
		{"http", `{"upstreams":[{"dial":"b:2"}]}`, `[{"dial":"a:1"},{"dial":"b:2"}]`},
		{"https", ``, `"tls":{}`},
		{"https", `{"transport":{"protocol":"http","tls":{"server_name":"x"}}}`, `"tls":{"server_name":"x"}`},
		{"h2c", ``, `"versions":["h2c","2"]`},
		{"https", `{"transport":{"protocol":"fastcgi"}}`, `only with the http transport`},
		{"http", `{"header":{}}`, `unknown field "header"`},
	} {
		spec, err := NewSpec(Address{Scheme: test.scheme, Dial: "a:1"}, []byte(test.options))
		got := string(spec.config)
		if err != nil {
			got = err.Error()
		}
		if !strings.Contains(got, test.want) {
			t.Errorf("%s %s: got %s, want %s", test.scheme, test.options, got, test.want)
		}
	}
}
