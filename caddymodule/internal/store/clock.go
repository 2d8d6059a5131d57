package store

import "time"

// clockTolerance is the difference below which two clocks count as the same.
const clockTolerance = 5 * time.Second

// Now is the time by the database's clock, on which all replicas agree. What one
// replica dates and another judges goes by it, so a replica whose own clock is
// wrong ends nothing early and keeps nothing late.
func (s *Store) Now() time.Time { return time.Now().Add(s.ClockOffset()) }

// ClockOffset is how far the database's clock was ahead of this host's at the last
// Sync. It is 0 for a small difference, and on SQLite.
func (s *Store) ClockOffset() time.Duration { return time.Duration(s.clockOffset.Load()) }

// noteClock takes a reading that the database made between asked and answered. Only
// what lies outside that span counts, so a slow answer does not pass for a wrong clock.
func (s *Store) noteClock(database, asked, answered time.Time) {
	offset := max(database.Sub(answered), 0) + min(database.Sub(asked), 0)
	if database.IsZero() || offset.Abs() < clockTolerance {
		offset = 0
	}
	s.clockOffset.Store(int64(offset))
}

// shared turns a time by this host's clock into one by the database's.
func (s *Store) shared(own time.Time) millis { return at(own.Add(s.ClockOffset())) }
