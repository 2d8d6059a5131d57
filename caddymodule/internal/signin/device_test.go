package signin

import (
	"encoding/json"
	"errors"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/membership"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/internal/expect"
	"github.com/orglatch/orglatch/upstream/fakegithub"
)

var caller = &membership.Caller{UserID: memberID}

// startDevice returns the user code. The stand-in's interval is one second.
func (f *fixture) startDevice() string {
	f.t.Helper()
	w := httptest.NewRecorder()
	expect.NoError(f.t, f.StartDevice(w, httptest.NewRequest(http.MethodPost, issuer, nil), caller))
	var reply struct {
		UserCode string `json:"user_code"`
	}
	expect.NoError(f.t, json.Unmarshal(w.Body.Bytes(), &reply))
	return reply.UserCode
}

// pollAfter returns the poll's status, or the error code of its refusal.
func (f *fixture) pollAfter(wait time.Duration) string {
	time.Sleep(wait)
	w := httptest.NewRecorder()
	if err := f.PollDevice(w, httptest.NewRequest(http.MethodPost, issuer, nil), caller); err != nil {
		return refusal.From(err).ErrorCode()
	}
	var reply pollReply
	expect.NoError(f.t, json.Unmarshal(w.Body.Bytes(), &reply))
	return reply.Status
}

func TestAUserHasOneDeviceFlowAndItsCodeIsStoredSealed(t *testing.T) {
	run(t, func(f *fixture) {
		expect.Equal(f.t, "a second start", f.startDevice(), f.startDevice())
		var stored json.RawMessage
		expect.NoError(f.t, f.Store.ReadTicket(f.t.Context(), deviceTicket(memberID), &stored))
		expect.Equal(f.t, "device codes issued", len(f.fake.Secrets()), 1)
		expect.Equal(f.t, "stored in the clear", strings.Contains(string(stored), f.fake.Secrets()[0]), false)
	})
}

func TestGitHubIsPolledOncePerInterval(t *testing.T) {
	run(t, func(f *fixture) {
		f.startDevice()
		f.fake.ResetRequests()
		for range 25 {
			expect.Equal(f.t, "status", f.pollAfter(100*time.Millisecond), "pending")
		}
		expect.Equal(f.t, "polls in 2.5 s", len(f.fake.Requests()), 2)
	})
}

func TestHowADeviceFlowEnds(t *testing.T) {
	run(t, func(f *fixture) {
		approve := func(code string) error { return f.fake.ApproveDevice(code, "member") }
		for name, c := range map[string]struct {
			atGitHub func(userCode string) error
			verdict  error
			want     string
		}{
			"approved":     {atGitHub: approve, want: "success"},
			"refused here": {atGitHub: approve, verdict: refusal.New(refusal.Refused, "test", "No."), want: "denied"},
			"outage here":  {atGitHub: approve, verdict: errors.New("down"), want: "temporarily_unavailable"},
			"denied":       {atGitHub: f.fake.DenyDevice, want: "denied"},
			"expired":      {atGitHub: f.fake.ExpireDevice, want: "expired"},
		} {
			f.user.verdict = c.verdict
			expect.NoError(f.t, c.atGitHub(f.startDevice()))
			expect.Equal(f.t, name+", and the next poll", []string{f.pollAfter(time.Second), f.pollAfter(0)}, []string{c.want, "expired"})
		}
	})
}

func TestADeviceFlowIsOnlyForTheCallersOwnAccount(t *testing.T) {
	run(t, func(f *fixture) {
		expect.NoError(f.t, f.fake.ApproveDevice(f.startDevice(), "teammate"))
		f.pollAfter(time.Second)
		expect.Equal(f.t, "the account that Admit must demand", f.user.signIns[0].OnlyUserID, memberID)
	})
}

func TestADeviceFlowOutlivesAnOutageOfGitHub(t *testing.T) {
	run(t, func(f *fixture) {
		expect.NoError(f.t, f.fake.ApproveDevice(f.startDevice(), "member"))
		f.fake.SetOutage(fakegithub.OutageUnavailable)
		expect.Equal(f.t, "during", f.pollAfter(time.Second), "temporarily_unavailable")
		f.fake.SetOutage(fakegithub.OutageOff)
		expect.Equal(f.t, "after", f.pollAfter(2*time.Second), "success")
	})
}

func TestSlowDownAddsFiveSecondsOrWhatGitHubNames(t *testing.T) {
	for named, want := range map[time.Duration]time.Duration{0: 10 * time.Second, time.Second: 10 * time.Second, time.Minute: time.Minute} {
		expect.Equal(t, named.String(), slowedDown(5*time.Second, named), want)
	}
}

func TestADeviceFlowFromBeforeTheClockWasSetBackGivesWay(t *testing.T) {
	run(t, func(f *fixture) {
		later := time.Now().Add(time.Hour)
		stale := deviceFlow{UserCode: "stale", Started: later.UnixMilli(), NextPoll: later.UnixMilli()}
		expect.NoError(f.t, f.Store.PutTicket(f.t.Context(), deviceTicket(memberID), stale, later.Add(15*time.Minute)))
		expect.Equal(f.t, "the old flow", f.pollAfter(0), "expired")
		expect.NoError(f.t, f.fake.ApproveDevice(f.startDevice(), "member"))
		expect.Equal(f.t, "a new one", f.pollAfter(time.Second), "success")
	})
}
