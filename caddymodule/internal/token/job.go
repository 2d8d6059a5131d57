package token

// Job is a job of GitHub Actions, in the claims of its OIDC token. Our access token
// for it repeats them, so that it can be matched again under a newer config.
type Job struct {
	Repository   string `json:"repository"`
	RepositoryID int64  `json:"repository_id,string"`
	OwnerID      int64  `json:"repository_owner_id,string"`
	Event        string `json:"event_name"`
	Ref          string `json:"ref"`
	Environment  string `json:"environment,omitempty"`
	RunID        string `json:"run_id,omitempty"`
}
