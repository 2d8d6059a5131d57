// Package web is the web app of Agentweaver, the reference application.
//
// Its files are served as they are written: ES modules with JSDoc types, and no
// build step. They are public; everything of a user's comes from the API.
package web

import (
	"bytes"
	"crypto/sha256"
	"embed"
	"fmt"
	"net/http"
	"path"
	"time"
)

//go:embed index.html assets
var files embed.FS

// policy allows nothing inline and no HTML from strings. Only images may come
// from elsewhere: an avatar is on whichever GitHub the gateway uses, which may be
// an Enterprise Server, or the stand-in on loopback.
const policy = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; " +
	"img-src 'self' https: http://127.0.0.1:* http://localhost:*; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; " +
	"require-trusted-types-for 'script'; trusted-types 'none'"

// contentTypes is used instead of the system's table, which on Windows may call a
// script plain text. A browser would then refuse to run it.
var contentTypes = map[string]string{
	".css":  "text/css; charset=utf-8",
	".html": "text/html; charset=utf-8",
	".js":   "text/javascript; charset=utf-8",
	".svg":  "image/svg+xml",
}

// Handler serves the app at / and /projects/{id}, and its files under /assets/.
func Handler() http.Handler {
	app := func(w http.ResponseWriter, r *http.Request) { serve(w, r, "index.html") }
	mux := http.NewServeMux()
	mux.HandleFunc("GET /{$}", app)
	mux.HandleFunc("GET /projects/{id}", app)
	mux.Handle("GET /projects/{$}", http.RedirectHandler("/", http.StatusFound))
	mux.HandleFunc("GET /assets/{file...}", func(w http.ResponseWriter, r *http.Request) {
		serve(w, r, "assets/"+r.PathValue("file"))
	})
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		h := w.Header()
		h.Set("Content-Security-Policy", policy)
		// After a sign-in, the page's address holds the one-time code.
		h.Set("Referrer-Policy", "no-referrer")
		h.Set("X-Content-Type-Options", "nosniff")
		mux.ServeHTTP(w, r)
	})
}

func serve(w http.ResponseWriter, r *http.Request, name string) {
	content, err := files.ReadFile(name)
	if err != nil {
		http.NotFound(w, r)
		return
	}
	h := w.Header()
	h.Set("Content-Type", contentTypes[path.Ext(name)])
	// The names carry no version, so a browser must ask, or it could mix two releases.
	h.Set("Cache-Control", "no-cache")
	h.Set("ETag", fmt.Sprintf(`"%x"`, sha256.Sum256(content)))
	http.ServeContent(w, r, name, time.Time{}, bytes.NewReader(content))
}
