package access

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
)

// unprovenFor is short so that somebody who has just authorized SAML gets in.
const unprovenFor = 5 * time.Second

// errStale means that the facts at hand do not decide, and GitHub must be asked.
var errStale = errors.New("the proof is too old")

// evidence is a proof together with how much of it counts.
type evidence struct {
	userID int64
	proof  *store.Proof
	// since is the Unix millisecond before which a fact is too old; unprovenSince
	// is the same for the answers that say nothing.
	since, unprovenSince int64
	// against is the user's own record, when proof is a raw token's. It can only
	// take a membership away.
	against *store.Proof
}

func (c *Checker) evidence(userID int64, proof *store.Proof, now time.Time) evidence {
	ms := now.UnixMilli()
	return evidence{userID: userID, proof: proof, since: ms - c.opts.Recheck.Milliseconds(), unprovenSince: ms - min(c.opts.Recheck, unprovenFor).Milliseconds()}
}

// including widens e to the answer that was just waited for, however long that took.
func (e evidence) including(proof *store.Proof, askedAt int64) evidence {
	e.proof, e.since, e.unprovenSince = proof, min(e.since, askedAt), min(e.unprovenSince, askedAt)
	return e
}

// fact returns what counts about a group, or nil.
func (e *evidence) fact(group string) *store.Fact {
	f := e.proof.Fact(group)
	if f == nil || f.At < e.since || f.Standing == store.Doubted || f.Standing == store.Unproven && f.At < e.unprovenSince {
		return nil
	}
	if e.against != nil && f.Standing == store.Member {
		if news := e.against.Fact(group); news != nil && news.At > f.At && (news.Standing == store.NotMember || news.Standing == store.Doubted) {
			return nil
		}
	}
	return f
}

// judge returns nil if every rule holds, errStale, or the refusal.
func (c *Checker) judge(ctx context.Context, e *evidence, policy Policy) error {
	for _, rule := range policy {
		if err := c.judgeRule(ctx, e, rule); err != nil {
			return err
		}
	}
	return nil
}

func (c *Checker) judgeRule(ctx context.Context, e *evidence, rule *Rule) error {
	if rule.Anyone {
		return nil
	}
	var (
		stale bool
		worst *store.Fact
	)
	for i := range rule.Groups {
		switch f := e.fact(rule.Groups[i].Key); {
		case f == nil:
			stale = true
		case f.Standing == store.Member:
			return nil
		case f.Standing == store.Unproven, f.Remedy != "" && worst == nil:
			worst = f
		}
	}
	if named, err := c.isNamed(ctx, e, rule); named || err != nil {
		return err
	}
	switch {
	case stale:
		return errStale
	case worst == nil:
		return refusal.New(refusal.Refused, "not_member", "%s", rule.describe(e.proof.Login))
	case worst.Standing == store.Unproven:
		return refusal.New(refusal.Unproven, worst.Cause, "%s", worst.Remedy)
	}
	return refusal.New(refusal.Refused, worst.Cause, "%s", worst.Remedy)
}

// isNamed reports whether one of the rule's logins is bound to the user's ID.
func (c *Checker) isNamed(ctx context.Context, e *evidence, rule *Rule) (bool, error) {
	for _, name := range rule.Users {
		id := c.names.bound(name, userName)
		// The login on record may be old, so it only says which name is worth a look-up.
		if id == 0 && strings.EqualFold(name.Name, e.proof.Login) {
			var err error
			if id, err = c.UserID(ctx, name); err != nil && !errors.Is(err, github.ErrNoSuchName) {
				return false, err
			}
		}
		if id == e.userID {
			return true, nil
		}
	}
	return false, nil
}

// Pass is what is known of a caller who was let in.
type Pass struct {
	Login string
	// Groups are the configured groups that were proven, comma-separated.
	Groups string
	// Org is the first org that was proven.
	Org string
	// User is the caller's record.
	User *store.User
}

func (c *Checker) pass(e *evidence, u *store.User) Pass {
	p := Pass{Login: e.proof.Login, User: u}
	for i := range c.groups {
		g := &c.groups[i]
		if f := e.fact(g.Key); f == nil || f.Standing != store.Member {
			continue
		}
		if p.Groups == "" {
			p.Groups, p.Org = g.Key, g.Org.Name
		} else {
			p.Groups += "," + g.Key
		}
	}
	return p
}

// oldest returns when the oldest fact about a configured group was learnt, or 0
// if one is missing.
func (c *Checker) oldest(proof *store.Proof) int64 {
	oldest := proof.At
	for i := range c.groups {
		f := proof.Fact(c.groups[i].Key)
		if f == nil || f.Standing == store.Doubted {
			return 0
		}
		oldest = min(oldest, f.At)
	}
	return oldest
}
