package fakegithub

import (
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"path"
	"slices"
	"strings"
)

// getContents answers with an array for a directory and an object for a file.
func (s *Server) getContents(c *call) reply {
	r, refusal := s.openRepo(c, "contents")
	if r == nil {
		return refusal
	}
	if ref := c.URL.Query().Get("ref"); ref != "" && ref != r.branch {
		return notFound()
	}
	name := strings.TrimSuffix(c.PathValue("path"), "/")
	if slices.Contains(r.files(), name) {
		file := s.entryJSON(r, name)
		file["encoding"], file["content"] = "base64", wrappedBase64(r.content(name))
		return ok(file)
	}

	var children []string
	for _, file := range r.files() {
		if rest, inside := strings.CutPrefix(file, strings.TrimPrefix(name+"/", "/")); inside {
			child, _, _ := strings.Cut(rest, "/")
			children = append(children, path.Join(name, child))
		}
	}
	if len(children) == 0 {
		return notFound()
	}
	var entries []object
	for _, child := range slices.Compact(children) {
		entries = append(entries, s.entryJSON(r, child))
	}
	return ok(entries)
}

func (s *Server) entryJSON(r *repo, name string) object {
	kind, view, size := "dir", "tree", 0
	if slices.Contains(r.files(), name) {
		kind, view, size = "file", "blob", len(r.content(name))
	}
	sum := sha256.Sum256([]byte(r.content(name)))
	return object{
		"type": kind, "name": path.Base(name), "path": name, "size": size, "sha": fmt.Sprintf("%x", sum[:20]),
		"url":      s.apiURL("/repos/" + r.fullName() + "/contents/" + name + "?ref=" + r.branch),
		"html_url": s.origin + "/" + path.Join(r.fullName(), view, r.branch, name),
	}
}

// wrappedBase64 breaks the line every 60 characters, as GitHub does.
func wrappedBase64(content string) string {
	var b strings.Builder
	for line := range slices.Chunk([]byte(content), 45) {
		b.WriteString(base64.StdEncoding.EncodeToString(line) + "\n")
	}
	return b.String()
}
