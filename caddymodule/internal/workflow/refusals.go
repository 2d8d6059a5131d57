package workflow

import (
	"strings"

	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/token"
)

// refuse returns invalid_grant (RFC 7523 §3.1). Any repository on GitHub can get these
// answers, so none quotes a rule.
func refuse(cause, format string, args ...any) *refusal.Error {
	refused := refusal.OAuth("invalid_grant", format, args...)
	refused.Cause = cause
	return refused
}

func badAssertion(why error) error {
	return refuse("bad_assertion", "The assertion is not an OIDC token of GitHub Actions: %v. Send the value that the runner gave this job.", why)
}

// otherRepository is also for a repository whose ID is not bound, since a stranger must
// not learn that a rule has its name.
func otherRepository(job *token.Job) error {
	owner, name, _ := strings.Cut(job.Repository, "/")
	return refuse("workflow_repository", "No workflow block is for this job's repository, which is %s:%d/%s:%d. Repositories go by these IDs, so a fork, or a new repository under an old name, is another one. To let it in, the operator must name it, with its IDs if it is private.",
		owner, job.OwnerID, name, job.RepositoryID)
}

func unmetConditions(conditions []string) error {
	return refuse("workflow_condition", "The workflow block for this repository does not allow this job's %s. Run the job as the block requires, or ask the operator to widen it.", strings.Join(conditions, " or "))
}
