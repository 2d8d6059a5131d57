package stdio

import (
	"maps"
	"time"
)

const (
	// freeCrashes in a row cause no pause, so that one accident costs no time.
	freeCrashes  = 2
	longestPause = time.Minute
	// A crash is forgotten after this long without another.
	crashMemory = 5 * time.Minute
)

// crashes keeps a failing command from being started in a loop. It counts per user, so
// that one user's crashes lock no other out.
type crashes map[string]crashRun

type crashRun struct {
	count int
	last  time.Time
}

func (c crashes) note(userID string, now time.Time) {
	maps.DeleteFunc(c, func(_ string, run crashRun) bool { return now.Sub(run.last) > crashMemory })
	c[userID] = crashRun{c[userID].count + 1, now}
}

// pause returns how long the user must wait for a new process. It doubles with each crash.
func (c crashes) pause(userID string, now time.Time) time.Duration {
	run := c[userID]
	if run.count <= freeCrashes {
		return 0
	}
	pause := min(time.Second<<min(run.count-freeCrashes, 10), longestPause)
	return max(pause-now.Sub(run.last), 0)
}
