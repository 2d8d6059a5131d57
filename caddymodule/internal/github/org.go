package github

import (
	"context"
	"errors"
	"net/http"
)

// Org is one org, as the app's installation there sees it.
type Org struct {
	ID       int64
	all      *Installations
	in       *installed
	priority Priority
}

// Open returns the org with that name. Unless boundID is 0, it must have that ID.
func (all *Installations) Open(ctx context.Context, name string, boundID int64, p Priority) (Org, error) {
	in := all.of(name)
	t, err := all.tokenFor(ctx, in, boundID)
	if err != nil {
		return Org{}, err
	}
	return Org{ID: t.orgID, all: all, in: in, priority: p}, nil
}

// Verify looks the installation up afresh. GitHub answers 404 alike for a user who is
// no member, an org that was renamed and a permission that was taken away, so a 404
// means the first only if this then returns nil.
func (o Org) Verify(ctx context.Context) error {
	i, err := o.all.lookUp(ctx, o.in)
	if err == nil && i.OrgID != o.ID {
		err = ErrAppOrgChanged.in(o.in.name)
	}
	return o.all.failed(o.in, err)
}

// get returns the JSON at a path, or nil for a 404. The call is conditional, so the
// result is shared and must not be changed.
func get[T any](ctx context.Context, o Org, endpoint, path string) (*T, error) {
	v, err := getOnce[T](ctx, o, endpoint, path)
	if errors.Is(err, ErrBadToken) {
		v, err = getOnce[T](ctx, o, endpoint, path)
	}
	if errors.Is(err, ErrBadToken) {
		err = o.all.failed(o.in, ErrAppForbidden.in(o.in.name))
	}
	return v, err
}

func getOnce[T any](ctx context.Context, o Org, endpoint, path string) (*T, error) {
	t, err := o.all.tokenFor(ctx, o.in, o.ID)
	if err != nil {
		return nil, err
	}
	known, _ := t.replies.Get(path)
	r, err := o.send(ctx, call{endpoint: endpoint, method: http.MethodGet, path: path, token: t.value, etag: known.etag, quota: "installation on " + o.in.name})
	switch {
	case errors.Is(err, ErrBadToken):
		o.all.dropToken(o.in, t)
		return nil, err
	case errors.Is(err, ErrSuspended), err == nil && (r.status == http.StatusForbidden || r.status == http.StatusMovedPermanently):
		// The installation says more than the refusal does.
		if err := o.Verify(ctx); err != nil {
			return nil, err
		}
		return nil, o.all.failed(o.in, ErrAppForbidden.in(o.in.name))
	case err != nil:
		return nil, err
	}

	o.all.answered(o.in)
	switch {
	case r.status == http.StatusNotFound:
		return nil, nil
	case r.status == http.StatusNotModified && known.etag != "":
		return known.value.(*T), nil
	}
	v := new(T)
	if !r.decode(v) {
		return nil, r.unexpected()
	}
	t.replies.Add(path, taggedReply{r.header.Get("ETag"), v})
	return v, nil
}

// send makes a call, if the quota allows one of this priority.
func (o Org) send(ctx context.Context, call call) (*reply, error) {
	if !o.in.meter.take(o.priority) {
		if o.priority == Background {
			return nil, ErrQuotaReserved
		}
		return nil, o.all.failed(o.in, ErrAppQuotaSpent.in(o.in.name))
	}
	r, err := o.all.app.client.rest(ctx, call)
	o.in.meter.note(r)
	return r, err
}
