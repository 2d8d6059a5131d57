package bearer

import (
	"context"
	"errors"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/membership"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
)

// automationKey fills in the user whom a key acts as.
func (c *Chain) automationKey(ctx context.Context, caller *membership.Caller, key Key) (err error) {
	caller.Kind, caller.Login, caller.Client = access.AutomationKey, key.User.Name, key.Name
	caller.UserID, err = c.Members.UserID(ctx, key.User)
	if errors.Is(err, github.ErrNoSuchName) {
		return refusal.New(refusal.Unproven, "unknown_login", "This key acts as %s, and GitHub shows no such login. Ask the operator to correct it, or to write it as %[1]s:<numeric ID>.", key.User.Name)
	}
	return err
}
