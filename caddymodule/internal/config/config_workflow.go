package config

type workflowConfig struct {
	// What the upstream gets in X-Forwarded-Client.
	Name string `json:"name"`

	// The user that matching jobs act as: "login" or "login:id".
	Login string `json:"login"`

	// "owner/repo". Either part may be followed by ":id", which a private repository needs.
	Repository string `json:"repository"`

	// Full refs, in which * and ? match no slash, and ** any text. Refs or
	// Environments is required, and each that is given must hold.
	Refs         []string `json:"refs,omitempty"`
	Environments []string `json:"environments,omitempty"`

	// Default: push, workflow_dispatch, schedule and release.
	Events []string `json:"events,omitempty"`
}
