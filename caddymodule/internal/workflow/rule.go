package workflow

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/token"
)

// DefaultEvents are those that only somebody who may write to a repository can cause.
func DefaultEvents() []string { return []string{"push", "workflow_dispatch", "schedule", "release"} }

// Rule is one workflow block: the jobs that match act as its user.
type Rule struct {
	Name              string
	User              access.Name
	Owner, Repository access.Name
	Events            []string
	// Each of these lists must hold unless it is empty.
	Refs         []*regexp.Regexp
	Environments []string
}

var repositorySyntax = regexp.MustCompile(`^([^/]+)/([a-z0-9_.-]{1,100})(?::([1-9][0-9]{0,17}))?$`)

// SetRepository reads "owner/repo". Either part may be followed by ":id".
func (r *Rule) SetRepository(text string) error {
	parts := repositorySyntax.FindStringSubmatch(strings.ToLower(text))
	if parts == nil || parts[2] == "." || parts[2] == ".." {
		return fmt.Errorf("%q is not a repository: write <owner>[:<id>]/<repo>[:<id>], such as acme/app or acme:100/app:74", text)
	}
	id, _ := strconv.ParseInt(parts[3], 10, 64) // With no ID it is 0.
	owner, err := access.ParseName(parts[1])
	r.Owner, r.Repository = owner, access.Name{Name: parts[2], ID: id}
	return err
}

// AddRef adds a glob. As in GitHub's branch rules, only ** matches a slash. Otherwise
// release-* would admit release-1/mine, which a rule with that pattern does not protect.
func (r *Rule) AddRef(glob string) error {
	if !strings.HasPrefix(glob, "refs/") && !strings.HasPrefix(glob, "**") {
		return fmt.Errorf("%q is not a full ref: write refs/heads/%[1]s for a branch, or refs/tags/%[1]s for a tag", glob)
	}
	if strings.ContainsAny(glob, `[\ `) {
		return fmt.Errorf("%q would match nothing, since no ref has a space, [ or \\: the only wildcards are *, ** and ?", glob)
	}
	wildcards := strings.NewReplacer(`\*\*`, ".*", `\*`, "[^/]*", `\?`, "[^/]")
	pattern, err := regexp.Compile("^" + wildcards.Replace(regexp.QuoteMeta(glob)) + "$")
	if err == nil {
		r.Refs = append(r.Refs, pattern)
	}
	return err
}

func (r *Rule) fullName() string { return r.Owner.Name + "/" + r.Repository.Name }

// unmet names the conditions that a job of the rule's repository fails. It quotes only
// the job's own values, since a job's log can be public.
func (r *Rule) unmet(job *token.Job) (conditions []string) {
	if !slices.Contains(r.Events, job.Event) {
		conditions = append(conditions, fmt.Sprintf("event (%s)", job.Event))
	}
	refMatches := job.Ref != "" && slices.ContainsFunc(r.Refs, func(glob *regexp.Regexp) bool { return glob.MatchString(job.Ref) })
	if len(r.Refs) > 0 && !refMatches {
		conditions = append(conditions, fmt.Sprintf("ref (%s)", cmp.Or(job.Ref, "none")))
	}
	environmentMatches := slices.ContainsFunc(r.Environments, func(name string) bool { return strings.EqualFold(name, job.Environment) })
	if len(r.Environments) > 0 && !environmentMatches {
		conditions = append(conditions, fmt.Sprintf("environment (%s)", cmp.Or(job.Environment, "none")))
	}
	return conditions
}
