package store

import (
	"context"
	"database/sql"
	"slices"
	"time"
)

// Ticket names one ticket.
type Ticket struct {
	Kind TicketKind
	ID   string
}

const upsertTicket = `INSERT INTO tickets (kind, id, data, expires_at) VALUES ($1, $2, $3, $4)
	ON CONFLICT (kind, id) DO UPDATE SET data = $3, expires_at = $4`

// PutTicket stores data as JSON, replacing what the ticket held.
func (s *Store) PutTicket(ctx context.Context, t Ticket, data any, expires time.Time) error {
	return s.writeTicket(ctx, t.Kind, func() error {
		return s.exec(ctx, upsertTicket, t.Kind, t.ID, asJSON{data}, s.shared(expires))
	})
}

func (s *Store) writeTicket(ctx context.Context, kind TicketKind, write func() error) error {
	if slices.Contains(anonymousKinds, kind) {
		return s.writeAnonymous(ctx, write)
	}
	return write()
}

// ClaimTicket is PutTicket that fails with ErrConflict while the ticket is live.
// Tickets of one kind last about equally long. So one that would outlast the new one
// by far was dated before the clock was set back, and gives way.
func (s *Store) ClaimTicket(ctx context.Context, t Ticket, data any, expires time.Time) error {
	return s.writeTicket(ctx, t.Kind, func() error {
		return s.execOnce(ctx, upsertTicket+` WHERE tickets.expires_at <= $5 OR tickets.expires_at > $6`,
			t.Kind, t.ID, asJSON{data}, s.shared(expires), at(s.Now()), s.shared(expires.Add(time.Minute)))
	})
}

// ReadTicket reads a live ticket's data, or returns ErrNotFound.
func (s *Store) ReadTicket(ctx context.Context, t Ticket, data any) error {
	return s.queryRow(ctx, `SELECT data FROM tickets WHERE kind = $1 AND id = $2 AND expires_at > $3`,
		[]any{t.Kind, t.ID, at(s.Now())}, asJSON{data})
}

// TakeTicket is ReadTicket that deletes the ticket. One caller gets it.
func (s *Store) TakeTicket(ctx context.Context, t Ticket, data any) error {
	return s.write(ctx, func(ctx context.Context, tx *sql.Tx) error {
		return tx.QueryRowContext(ctx, `DELETE FROM tickets WHERE kind = $1 AND id = $2 AND expires_at > $3 RETURNING data`,
			t.Kind, t.ID, at(s.Now())).Scan(asJSON{data})
	})
}

// SwapTicket replaces a ticket's data, or fails with ErrConflict unless it
// still holds old.
func (s *Store) SwapTicket(ctx context.Context, t Ticket, old, data any) error {
	return s.execOnce(ctx, `UPDATE tickets SET data = $4 WHERE kind = $1 AND id = $2 AND data = $3`, t.Kind, t.ID, asJSON{old}, asJSON{data})
}

// ReleaseTicket deletes a ticket if it still holds data.
func (s *Store) ReleaseTicket(ctx context.Context, t Ticket, data any) error {
	return s.exec(ctx, `DELETE FROM tickets WHERE kind = $1 AND id = $2 AND data = $3`, t.Kind, t.ID, asJSON{data})
}
