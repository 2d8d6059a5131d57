package membership

import (
	"context"
	"errors"
	"math/rand/v2"
	"time"

	"go.uber.org/zap"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/github"
)

const (
	// callSpacing keeps a sweep under GitHub's secondary limit of 900 calls a minute.
	callSpacing = 200 * time.Millisecond
	// unseenTeamInterval is how often idle members of a team that the app cannot see
	// are asked about with their own tokens.
	unseenTeamInterval = time.Hour
)

// Sweep finds the leavers who make no request, and revokes their grants. It needs the
// app, and runs until ctx ends. Every replica runs it, and checks the installations.
// Only the one that holds the lease reads the rosters.
func (s *Service) Sweep(ctx context.Context) {
	defer s.releaseSweepLease(context.WithoutCancel(ctx))
	for warned := false; ctx.Err() == nil; sleep(ctx, s.sweepInterval()) {
		// Outages and the app's faults are logged where they are met.
		reserved := errors.Is(s.sweepOnce(ctx), github.ErrQuotaReserved)
		if reserved && !warned {
			s.opts.Log.Warn("the search for idle leavers is put off until GitHub renews the app's quota. Their grants stay listed until then, but do not work", zap.Error(github.ErrQuotaReserved))
		}
		warned = reserved
	}
}

// suspect is a user on record as a member, whom a roster lacks.
type suspect struct {
	userID int64
	// unseenTeam is set if there is no roster, as the app cannot see that team.
	unseenTeam string
}

// membersOnRecord maps each group to its members' IDs, and when each was last asked about.
type membersOnRecord map[string]map[int64]int64

func (s *Service) sweepOnce(ctx context.Context) error {
	var (
		members  membersOnRecord
		failures []error
	)
	if s.claimSweepLease(ctx) {
		var err error
		members, err = s.loadMembers(ctx)
		if err != nil {
			return err
		}
	}
	for org, groups := range s.groupsByOrg(s.allFacts()) {
		suspects, err := s.findSuspects(ctx, org, groups, members)
		failures = append(failures, err, s.confirmSuspects(ctx, org, suspects))
	}
	return errors.Join(failures...)
}

func (s *Service) loadMembers(ctx context.Context) (membersOnRecord, error) {
	members := membersOnRecord{}
	err := s.opts.Store.EachUser(ctx, 0, func(u access.Record) {
		for _, g := range s.groups {
			f := lastYes(&u.Proof, g.Key)
			if f == nil {
				continue
			}
			if members[f.Group] == nil {
				members[f.Group] = map[int64]int64{}
			}
			members[f.Group][u.ID] = f.At
		}
	})
	return members, err
}

// findSuspects also checks an org with no members on record, so that a fault of the
// app is logged before a key meets it.
func (s *Service) findSuspects(ctx context.Context, orgName string, groups []access.Group, members membersOnRecord) ([]suspect, error) {
	org, err := s.openOrg(ctx, orgName, github.Background)
	if err == nil {
		err = org.Check(ctx)
	}
	if err != nil {
		return nil, err
	}
	var (
		suspects []suspect
		failures []error
		found    = map[int64]bool{}
	)
	for _, g := range groups {
		teamID := s.names.terms.Load().IDs.Team(g)
		if g.Team != "" && teamID == 0 && len(members[g.Key]) > 0 {
			teamID, _ = s.names.load(ctx, name{teamName, g.Key}) // Without it, the team waits for the next sweep.
		}
		if len(members[g.Key]) == 0 || g.Team != "" && teamID == 0 {
			continue
		}
		roster, err := org.Roster(ctx, teamID)
		if err != nil {
			failures = append(failures, err)
			continue
		}
		sleep(ctx, time.Duration(len(roster)/github.PageSize)*callSpacing)
		for id, askedAt := range members[g.Key] {
			switch {
			case roster[id], found[id]:
			case roster != nil:
				found[id], suspects = true, append(suspects, suspect{userID: id})
			case s.now().Sub(time.UnixMilli(askedAt)) > unseenTeamInterval:
				suspects = append(suspects, suspect{id, g.Key})
			}
		}
	}
	return suspects, errors.Join(failures...)
}

// confirmSuspects asks about each by name, since a roster proves nothing. The order is
// random, so that one whose check keeps failing does not shield the rest.
func (s *Service) confirmSuspects(ctx context.Context, org string, suspects []suspect) error {
	rand.Shuffle(len(suspects), func(i, j int) { suspects[i], suspects[j] = suspects[j], suspects[i] })
	for _, suspect := range suspects {
		u, err := s.opts.Store.User(ctx, suspect.userID)
		if err != nil || ctx.Err() != nil {
			return err
		}
		groups := s.groupsToConfirm(u, org)
		switch {
		case len(groups) == 0, suspect.unseenTeam != "" && u.Link != access.Linked:
			continue
		case suspect.unseenTeam != "":
			groups = []string{suspect.unseenTeam}
			_ = s.askNow(ctx, storedToken{s, u.ID}, groups) // One user's token says nothing of the next's.
		default:
			if err := s.askApp(ctx, u.ID, groups, github.Background); err != nil {
				return err
			}
		}
		sleep(ctx, time.Duration(len(groups))*2*callSpacing)
		if !s.claimSweepLease(ctx) {
			break
		}
	}
	return nil
}

// groupsToConfirm lists all of an org's groups, since the user may have moved from one
// to another, or none if the user is known by now to have left them all.
func (s *Service) groupsToConfirm(u *access.Record, org string) (groups []string) {
	inAny := false
	for _, g := range s.groups {
		if g.Org.Name == org {
			groups = append(groups, g.Key)
			inAny = inAny || lastYes(&u.Proof, g.Key) != nil
		}
	}
	if !inAny {
		return nil
	}
	return groups
}

func sleep(ctx context.Context, d time.Duration) {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
}
