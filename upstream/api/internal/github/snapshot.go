package github

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"sync"
)

// A Snapshot is what an import takes from a repository.
type Snapshot struct {
	Description   string `json:"description"`
	DefaultBranch string `json:"default_branch"`
	Files         []File `json:"files"`
}

// A File is an entry at the top of a repository.
type File struct {
	Name string `json:"name"`
	Type string `json:"type"` // "file" or "dir"
}

// Snapshot reads a repository, named as [Client.ParseRepository] returns it.
// The token may be empty, and may die meanwhile.
func (c *Client) Snapshot(ctx context.Context, token, fullName string) (*Snapshot, error) {
	var (
		repo              Repository
		files             = []File{}
		repoErr, filesErr error
		calls             sync.WaitGroup
	)
	// Both at once: signing out revokes the token, and would fail a second call.
	calls.Go(func() { repoErr = c.read(ctx, token, fullName, "", &repo) })
	calls.Go(func() { filesErr = c.read(ctx, token, fullName, "/contents", &files) })
	calls.Wait()
	if err := cmp.Or(repoErr, filesErr); err != nil && !is(err, noCommits) {
		return nil, err
	}

	for i, file := range files {
		if file.Type != "dir" {
			files[i].Type = "file" // Links and submodules too.
		}
	}
	slices.SortFunc(files, func(a, b File) int {
		return cmp.Or(cmp.Compare(a.Type, b.Type), cmp.Compare(strings.ToLower(a.Name), strings.ToLower(b.Name)))
	})
	return &Snapshot{Description: repo.Description, DefaultBranch: repo.DefaultBranch, Files: files}, nil
}

// read gets a part of a repository. GitHub refuses a dead token even where it
// needs none, so the call is then repeated without.
func (c *Client) read(ctx context.Context, token, fullName, part string, out any) error {
	_, err := c.get(ctx, token, c.url("/repos/"+fullName+part), out)
	switch {
	case token != "" && is(err, BadToken):
		return c.read(ctx, "", fullName, part, out)
	case !is(err, NotFound):
		return err
	case token == "":
		return &Error{Kind: NotFound, Reason: "GitHub has no public repository " + fullName + ". If it is private, sign in with GitHub and create the project again."}
	default:
		return &Error{Kind: NotFound, Reason: "GitHub has no repository " + fullName + " that you may see. Check its name and your access."}
	}
}
