package access

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/custody"
	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
)

// secondLook is when GitHub is asked again after a webhook, in case its API
// lagged behind the delivery.
const secondLook = 15 * time.Second

// Novelty says whether a delivery has been seen before. GitHub signs neither a
// time nor the delivery's ID, so a repeat can be a replay or a second removal.
type Novelty int

// The degrees of novelty.
const (
	Unseen Novelty = iota
	SameBody
	SameDelivery
)

// Notice is a webhook's claim that a user has lost something.
type Notice struct {
	User github.Account
	// Org is blank when the user has revoked the app.
	Org github.Account
	// OfTeam means that the user has left a team, not the org. Team is its slug,
	// which GitHub leaves out for a deleted one.
	OfTeam  bool
	Team    string
	Novelty Novelty
}

// Heed acts on a notice. The facts that it touches stop counting at once, and
// GitHub then has the last word, so a replay cannot lock out someone who has
// rejoined. Only when GitHub cannot be asked is a new notice taken at its word.
func (c *Checker) Heed(ctx context.Context, n Notice) error {
	touched := c.touchedBy(n)
	if len(touched) == 0 && n.Org.ID != 0 {
		return nil
	}
	u, err := c.opts.Store.ReloadUser(ctx, n.User.ID)
	if err != nil {
		return err
	}
	if u.Link == store.Linked {
		// A repeat raises no doubt: during an outage, that would be a lock-out.
		if n.Novelty == Unseen {
			if _, err := c.mark(ctx, n, touched, store.Doubted); err != nil {
				return err
			}
		}
		// Not through the shared flight, which may have asked before the change.
		renew := c.userRenewal(u.ID)
		if _, err := renew(ctx); !errors.Is(err, custody.ErrNoToken) {
			time.AfterFunc(secondLook, func() { _, _ = renew(ctx) }) // If this fails too, the next request asks.
			return err
		}
	}
	if n.Novelty == SameDelivery {
		return nil
	}
	if u, err = c.mark(ctx, n, touched, store.NotMember); err != nil {
		return err
	}
	return c.endLostAccess(ctx, u)
}

// proves reports whether a notice, taken at its word, says that g was left.
func (n Notice) proves(g Group) bool {
	return n.Novelty == Unseen && n.Org.ID != 0 && (!n.OfTeam || strings.EqualFold(g.Team, n.Team))
}

// touchedBy returns the groups that a notice may be about. Leaving one team can
// end the membership of any other, as its parent.
func (c *Checker) touchedBy(n Notice) []Group {
	return slices.DeleteFunc(slices.Clone(c.asked), func(g Group) bool {
		id := c.names.bound(g.Org, orgName)
		sameOrg := id == n.Org.ID || id == 0 && strings.EqualFold(g.Org.Name, n.Org.Login)
		return n.Org.ID != 0 && (!sameOrg || n.OfTeam && g.Team == "")
	})
}

// mark gives the groups that a notice proves a standing, and puts the others in
// doubt. Doubt does not undo a known departure. A proven one is remembered behind
// the doubt, so that signing out before GitHub answers does not free a leaver's key.
func (c *Checker) mark(ctx context.Context, n Notice, groups []Group, proven store.Standing) (*store.User, error) {
	return c.opts.Store.UpdateUser(ctx, n.User.ID, func(u *store.User) {
		news := store.Proof{Login: n.User.Login}
		for _, g := range groups {
			fact := store.Fact{Group: g.Key, Standing: store.Doubted, At: time.Now().UnixMilli()}
			if n.proves(g) {
				fact.Standing, fact.Last = proven, store.NotMember
			}
			if old := u.Proof.Fact(g.Key); old != nil {
				if fact.At = max(fact.At, old.At); old.Standing == store.NotMember {
					fact.Standing = store.NotMember
				}
			}
			news.Facts = append(news.Facts, fact)
		}
		u.Proof = u.Proof.Merge(news)
	})
}
