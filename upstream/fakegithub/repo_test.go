package fakegithub_test

import (
	"regexp"
	"slices"
	"testing"

	"github.com/orglatch/orglatch/internal/expect"
	"github.com/orglatch/orglatch/upstream/fakegithub"
)

var nextLink = regexp.MustCompile(`<[^>]+/api/v3([^>]+)>; rel="next"`)

// names follows a list to its last page.
func (f *fixture) names(path, token string) []string {
	f.t.Helper()
	r := f.api(path, token)
	var names []string
	for _, item := range decode[[]struct{ Name string }](f.t, r.body) {
		names = append(names, item.Name)
	}
	if next := nextLink.FindStringSubmatch(r.header.Get("Link")); next != nil {
		names = append(names, f.names(next[1], token)...)
	}
	return names
}

func TestRepositoryLists(t *testing.T) {
	f := start(t, fakegithub.Options{})
	token := f.ClassicToken("member", "repo")
	all := f.names("/orgs/acme/repos?sort=full_name", token)
	expect.Equal(t, "sorted", slices.IsSorted(all), true)
	expect.Equal(t, "distinct", len(slices.Compact(all)), 123)
	expect.Equal(t, "largest page", len(decode[[]any](t, f.api("/orgs/acme/repos?per_page=500", token).body)), 100)
	expect.Equal(t, "past the end", f.api("/orgs/acme/repos?page=9223372036854775807", token).body, "[]")
	expect.Equal(t, "anonymous", len(f.names("/orgs/acme/repos", "")), 22)
	expect.Equal(t, "own and acme's", len(f.names("/user/repos", token)), 126)
	expect.Equal(t, "own", f.names("/user/repos?affiliation=owner&direction=desc", token), []string{"scratch", "feed-reader", "dotfiles"})
	expect.Equal(t, "without the scope", f.names("/user/repos?type=owner", f.ClassicToken("member")), []string{"dotfiles", "feed-reader"})
	f.api("/user/repos?type=all&visibility=public", token).want(t, 422)
}

func TestPrivateRepositories(t *testing.T) {
	f := start(t, fakegithub.Options{})
	const private = "/repos/acme/billing-api"
	f.api("/repos/acme/website", "").want(t, 200, `"default_branch":"main"`)
	f.api(private, f.ClassicToken("member", "repo")).want(t, 200, `"private":true`)
	f.api(private, "").want(t, 404)
	f.api(private, f.ClassicToken("member", "read:org")).want(t, 404)
	f.api(private, f.ClassicToken("outsider", "repo")).want(t, 404)
	f.api(private, f.ClassicToken("saml-pending", "repo")).want(t, 403, "SAML")
	f.api(private+"/contents/", f.FineGrainedToken("member", "acme")).want(t, 403, "not accessible")
	f.api(private+"/contents/", f.FineGrainedToken("member", "acme", "contents")).want(t, 200, "go.mod")
}

func TestContents(t *testing.T) {
	f := start(t, fakegithub.Options{})
	const contents = "/repos/acme/website/contents"
	expect.Equal(t, "root", f.names(contents+"/", ""), []string{"LICENSE", "README.md", "assets", "index.html"})
	expect.Equal(t, "directory", f.names(contents+"/assets", ""), []string{"site.css"})
	readme := decode[struct{ Content []byte }](t, f.api(contents+"/README.md", "").body)
	expect.Equal(t, "README", string(readme.Content), "# website\n\nThe public website.\n")
	f.api(contents+"/missing", "").want(t, 404)
}
