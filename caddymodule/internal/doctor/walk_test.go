package doctor

import (
	"context"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"
)

func TestWalk(t *testing.T) {
	const root = "/.well-known/oauth-protected-resource"
	dated := func(offset time.Duration) func(*site) {
		return func(s *site) { s.header.Set("Date", time.Now().Add(offset).UTC().Format(http.TimeFormat)) }
	}
	stream := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "text/event-stream")
		_ = http.NewResponseController(w).Flush()
		<-r.Context().Done()
	})
	for name, c := range map[string]struct {
		change     func(*site)
		want, text string
	}{
		"healthy":                 {func(*site) {}, "", "1 public key"},
		"OpenID only":             {func(s *site) { s.move(serverPath, "/.well-known/openid-configuration") }, "", ""},
		"issuer path":             {func(s *site) { s.issueFrom("/t", serverPath+"/t") }, "", ""},
		"issuer path, OpenID":     {func(s *site) { s.issueFrom("/t", "/.well-known/openid-configuration/t") }, "", ""},
		"issuer path, appended":   {func(s *site) { s.issueFrom("/t/", "/t/.well-known/openid-configuration") }, "", ""},
		"issuer path, root only":  {func(s *site) { s.issueFrom("/t", "/.well-known/openid-configuration") }, "fail server metadata", serverPath + "/t (status 404)"},
		"opaque tokens":           {func(s *site) { delete(s.server, "jwks_uri") }, "", "opaque"},
		"challenge among others":  {func(s *site) { s.challenge = `Basic realm="a, b", ` + s.challenge }, "", ""},
		"redirect to a slash":     {func(s *site) { s.move("/mcp", "/mcp/"); s.routes["/mcp"] = answer(307, "", "Location", "/mcp/") }, "", ""},
		"redirected metadata":     {func(s *site) { s.move(serverPath, "/m"); s.routes[serverPath] = answer(302, "", "Location", "/m") }, "", ""},
		"no challenge":            {func(s *site) { s.challenge = "" }, "warn challenge", "Bearer challenge"},
		"no hint, root document":  {func(s *site) { s.challenge = "Bearer"; s.move(resourcePath, root) }, "warn challenge", root + "\n"},
		"revision of March 2025":  {func(s *site) { s.challenge = "Bearer"; delete(s.routes, resourcePath) }, "warn challenge, warn resource metadata", "fall back"},
		"no metadata at all":      {func(s *site) { s.routes = map[string]any{"/mcp": answer(401, "")} }, "warn challenge, fail resource metadata", "status 404"},
		"open server":             {func(s *site) { s.routes = map[string]any{"/mcp": stream} }, "warn challenge", "without a token"},
		"open but meant to guard": {func(s *site) { s.routes["/mcp"], s.mustGuard = object{}, true }, "fail challenge", "without a token"},
		"wrong path":              {func(s *site) { s.routes["/mcp"] = answer(404, `{"error_description":"Not here."}`) }, "fail challenge", "It says: Not here."},
		"web page":                {func(s *site) { s.routes["/mcp"] = answer(200, "<html>") }, "fail challenge", "status 200"},
		"login proxy":             {func(s *site) { s.routes["/mcp"] = answer(302, "", "Location", "/login?state=x") }, "fail challenge", "/login, where"},
		"bad gateway":             {func(s *site) { s.routes["/mcp"] = answer(502, "") }, "fail challenge", "log"},
		"hint leads nowhere":      {func(s *site) { s.challenge = `Bearer resource_metadata="` + s.base + `/x"` }, "fail resource metadata", "S256"},
		"relative hint":           {func(s *site) { s.challenge = `Bearer resource_metadata="/x"` }, "fail resource metadata", "absolute"},
		"metadata is a page":      {func(s *site) { s.routes[resourcePath] = answer(200, "<html>") }, "fail resource metadata", "not a metadata document"},
		"metadata is huge":        {func(s *site) { s.resource["x"] = strings.Repeat("x", maxBody) }, "fail resource metadata", "larger than"},
		"wrong type":              {func(s *site) { s.resource["authorization_servers"] = s.base }, "fail resource metadata", "wrong JSON type"},
		"no issuer listed":        {func(s *site) { delete(s.resource, "authorization_servers") }, "fail resource metadata", "lists no"},
		"resource is the origin":  {func(s *site) { s.resource["resource"] = s.base }, "warn resource", "VS Code"},
		"another resource":        {func(s *site) { s.resource["resource"] = s.base + "/mc" }, "fail resource", ""},
		"metadata needs a token":  {func(s *site) { s.routes[serverPath] = answer(401, "") }, "fail server metadata", "status 401"},
		"redirect loop":           {func(s *site) { s.routes[serverPath] = answer(302, "", "Location", serverPath) }, "fail server metadata", "too many redirects"},
		"issuer with a slash":     {func(s *site) { s.server["issuer"] = s.base + "/" }, "warn issuer", "slash"},
		"another issuer":          {func(s *site) { s.server["issuer"] = s.base + "/x" }, "fail issuer", ""},
		"no token endpoint":       {func(s *site) { delete(s.server, "token_endpoint") }, "fail endpoints", "missing"},
		"no code flow":            {func(s *site) { s.server["response_types_supported"] = []string{"token"} }, "fail endpoints", "lacks code"},
		"plain PKCE":              {func(s *site) { s.server["code_challenge_methods_supported"] = []string{"plain"} }, "fail pkce", ""},
		"no registration":         {func(s *site) { delete(s.server, "registration_endpoint") }, "warn registration", "no way"},
		"relative registration":   {func(s *site) { s.server["registration_endpoint"] = "/register" }, "fail registration", ""},
		"no keys served":          {func(s *site) { delete(s.routes, "/jwks") }, "fail jwks", "status 404"},
		"empty key set":           {func(s *site) { s.routes["/jwks"] = object{"keys": []object{}} }, "warn jwks", ""},
		"private key":             {func(s *site) { s.routes["/jwks"] = object{"keys": []object{{"kty": "RSA", "d": "x"}}} }, "fail jwks", "private key"},
		"no CORS":                 {func(s *site) { clear(s.header) }, "warn cors", "the token endpoint"},
		"doubled CORS":            {func(s *site) { s.header.Add("Access-Control-Allow-Origin", "*") }, "warn cors", ""},
		"challenge not exposed":   {func(s *site) { s.header.Del("Access-Control-Expose-Headers") }, "warn cors", "from the WWW-Authenticate header\n"},
		"star for Authorization":  {func(s *site) { s.header.Set("Access-Control-Allow-Headers", "*") }, "warn cors", "from the MCP URL\n"},
		"clock a little off":      {dated(2 * time.Minute), "warn clock", "NTP"},
		"clock far off":           {dated(-time.Hour), "fail clock", "NTP"},
	} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t, "http")
			c.change(s)
			s.Start()
			var r Report
			Server{URL: parse(t, s.base+"/mcp"), MustChallenge: s.mustGuard, Transport: newTransport()}.Walk(t.Context(), &r)
			expect(t, &r, c.want, c.text)
		})
	}
}

func TestAServerThatIsDownOrStuck(t *testing.T) {
	s := newSite(t, "http")
	s.routes["/mcp"] = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_ = http.NewResponseController(w).Flush()
		<-r.Context().Done()
	})
	s.Start()
	server := Server{URL: parse(t, s.base+"/mcp"), Transport: newTransport()}
	ctx, cancel := context.WithTimeout(t.Context(), 200*time.Millisecond)
	defer cancel()
	var stuck, down Report
	server.Walk(ctx, &stuck)
	expect(t, &stuck, "fail reachable", "in time")
	s.Close()
	server.Walk(t.Context(), &down)
	expect(t, &down, "fail reachable", "Start the server")
}

func TestOutputIsSafeForATerminalAndHasNoQuery(t *testing.T) {
	s := newSite(t, "http")
	s.routes["/mcp"] = answer(403, `{"error_description":"\u001b[2J\u009b\u202e\nok  forged`+strings.Repeat("x", 5000)+`"}`)
	s.Start()
	var r Report
	Server{URL: parse(t, s.base+"/mcp?key=hunter2"), Transport: newTransport()}.Walk(t.Context(), &r)
	var out strings.Builder
	_, _ = r.WriteText(&out), r.WriteJSON(&out)
	for _, bad := range []string{"\x1b", "\u009b", "\u202e", "\nok  forged", "hunter2", strings.Repeat("x", maxText)} {
		if strings.Contains(out.String(), bad) {
			t.Errorf("the output has %.20q", bad)
		}
	}
}

// Nothing is called here: usable only reads an address.
func TestAddressesThatAClientWouldNotCall(t *testing.T) {
	w := &walk{Server: Server{URL: &url.URL{Scheme: "https", Host: "mcp.example.com"}}}
	for address, want := range map[string]bool{
		"https://auth.example.com/t": true, "http://auth.example.com": false, "https://u:p@auth.example.com": false,
		"http://localhost:8080": false, "https://[::ffff:127.0.0.1]": false, "/t": false,
	} {
		if _, err := w.usable(address); (err == nil) != want {
			t.Errorf("%s: %v", address, err)
		}
	}
}
