package membership

import (
	"slices"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
)

// Rules is what transitions need to know of the config.
type Rules struct {
	Site *access.Rule
	// Resources maps each MCP resource's URL to its policy.
	Resources map[string]access.Policy
	// Groups are the configured orgs and teams, and the orgs of those teams.
	Groups []access.Group
	IDs    access.IDs
	// ProofLife is the longest that a fact can count.
	ProofLife time.Duration
	// Fingerprint differs between configs whose allow lines differ.
	Fingerprint string
	// AsksApp says that GitHub can be asked as the app.
	AsksApp bool
}

// Event is something that has happened to a user. They are listed in events.go.
type Event interface{ apply(*transition) }

// Effect is something that must be done after an event. They are listed in events.go.
type Effect any

// Next returns a user's record after an event, and what must be done about it. It
// reads no clock, calls nothing, and leaves its arguments as they are.
func Next(r access.Record, e Event, rules *Rules, now time.Time) (access.Record, []Effect) {
	r.Proof.Facts = slices.Clone(r.Proof.Facts)
	if r.Proof.App != nil {
		app := *r.Proof.App
		app.Facts = slices.Clone(app.Facts)
		r.Proof.App = &app
	}
	t := &transition{Record: r, rules: rules, now: now.UnixMilli()}
	e.apply(t)
	return t.Record, t.effects
}

// transition is a record on its way through an event.
type transition struct {
	access.Record
	rules *Rules
	// now is in Unix milliseconds, as the times in a record are.
	now     int64
	effects []Effect
}

func (t *transition) then(e Effect) { t.effects = append(t.effects, e) }

// badNews returns a revision that overtakes every answer asked for so far.
func (t *transition) badNews() int64 {
	t.Proof.Revision++
	return t.Proof.Revision
}

func setFact(p *access.Proof, f access.Fact) {
	if old := p.Fact(f.Group); old != nil {
		*old = f
	} else {
		p.Facts = append(p.Facts, f)
	}
}
