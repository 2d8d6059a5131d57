package custody

import (
	"errors"
	"time"
)

// missMemory is how long other users' tokens do not count against a missing one.
const missMemory = 10 * time.Minute

var errMissing = errors.New("it lacks a GitHub token that the database says it has")

func (k *Keeper) reportMissing(userID int64) {
	k.Memory.lastMiss.Store(&miss{userID, time.Now()})
	k.Missing.Report(errMissing)
}

// reportFound ends the outage only on good evidence. A restored store still has the
// tokens of most users, and each of those would make the next miss a new error.
func (k *Keeper) reportFound(userID int64) {
	last := k.Memory.lastMiss.Load()
	if last == nil || last.userID == userID || time.Since(last.at) > missMemory {
		k.Missing.Report(nil)
	}
}
