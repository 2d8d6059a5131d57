package config

import (
	"fmt"

	"github.com/orglatch/orglatch/caddymodule/internal/resource"
	"github.com/orglatch/orglatch/caddymodule/internal/stdio"
)

// Run is a resource that a stdio server serves.
type Run struct {
	Resource *resource.Resource
	Spec     stdio.Spec
	// Place names the option, for an error.
	Place string
}

// Find looks for the command and the account on this machine. It starts nothing.
func (r Run) Find() (*stdio.Program, error) {
	program, err := r.Spec.Find()
	if err != nil {
		return nil, fmt.Errorf("%s: %w", r.Place, err)
	}
	return program, nil
}
