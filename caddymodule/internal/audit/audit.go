// Package audit records who was let in or turned away, and why.
package audit

import (
	"context"
	"strconv"

	"go.uber.org/zap"

	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
)

// maxValue bounds what a caller can write into one field of the log.
const maxValue = 512

// Event is one line of the audit log. No field ever holds a credential.
type Event struct {
	// Name is one of the events listed in docs/operations.md.
	Name     string
	UserID   int64
	Login    string
	Client   string
	Grant    string
	Resource string
	Bearer   string
	Tool     string
	// Reason says why, for an event that is not a refusal.
	Reason string
	// Err is the refusal, if it was one.
	Err error
}

// Log writes events.
type Log struct {
	Logger *zap.Logger
	// Address returns the client address of the request that ctx belongs to,
	// or "" for background work.
	Address func(ctx context.Context) string
	// Budget is called for each refusal, which is not logged if it fails, so that a
	// flood cannot fill the disk. The user ID is 0 for an anonymous caller.
	Budget func(ctx context.Context, userID int64) error
	// Metrics, if set, counts the events that alerts are made of, logged or not.
	Metrics *Metrics
}

// Record writes one event.
func (l *Log) Record(ctx context.Context, e Event) {
	if l.Metrics != nil {
		l.count(e)
	}
	entry := l.Logger.Check(zap.InfoLevel, e.Name)
	if entry == nil {
		return
	}
	if e.Err != nil {
		if err := l.Budget(ctx, e.UserID); err != nil {
			return
		}
	}
	fields := make([]zap.Field, 0, 13)
	add := func(key, value string) {
		if value != "" {
			fields = append(fields, zap.String(key, value[:min(len(value), maxValue)]))
		}
	}
	add("event", e.Name)
	if e.Err == nil {
		add("outcome", "ok")
		add("reason", e.Reason)
	} else {
		refused := refusal.From(e.Err)
		add("outcome", "refused")
		add("reason", refused.Cause)
		add("detail", refused.Error())
	}
	if e.UserID != 0 {
		add("user_id", strconv.FormatInt(e.UserID, 10))
	}
	add("login", e.Login)
	add("client", e.Client)
	add("grant", e.Grant)
	add("resource", e.Resource)
	add("bearer", e.Bearer)
	add("tool", e.Tool)
	add("address", l.Address(ctx))
	entry.Write(fields...)
}

func (l *Log) count(e Event) {
	switch {
	case e.Name == "reuse":
		l.Metrics.reuses.WithLabelValues(e.Reason).Inc()
	case e.Name == "webhook" && e.Err != nil:
		l.Metrics.webhooks.WithLabelValues(refusal.From(e.Err).Cause).Inc()
	case e.Name == "webhook":
		l.Metrics.webhooks.WithLabelValues("ok").Inc()
	}
}
