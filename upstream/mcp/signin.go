package mcp

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	sdk "github.com/modelcontextprotocol/go-sdk/mcp"
)

const (
	// maxWait is the life of one of GitHub's codes.
	maxWait     = 15 * time.Minute
	defaultWait = 5 * time.Minute
	// silentWait is for a call without progress, which clients commonly abandon
	// after a minute.
	silentWait = 50 * time.Second
)

// The gateway's statuses of a device flow, and one of ours.
const (
	flowPending  = "pending"
	flowSuccess  = "success"
	flowDenied   = "denied"
	flowExpired  = "expired"
	flowTimedOut = "timed_out"
)

type signInRequest struct {
	TimeoutSeconds *int `json:"timeout_seconds,omitempty" jsonschema:"the longest wait for the approval, up to 900; by default 300, or 50 without progress notifications; 0 only shows the code"`
}

// timeout returns how long the call may wait.
func (in signInRequest) timeout(withProgress bool) (time.Duration, error) {
	switch seconds := in.TimeoutSeconds; {
	case seconds == nil && withProgress:
		return defaultWait, nil
	case seconds == nil:
		return silentWait, nil
	case *seconds < 0 || *seconds > int(maxWait.Seconds()):
		return 0, fmt.Errorf("timeout_seconds must be from 0 to %.0f", maxWait.Seconds())
	default:
		return time.Duration(*seconds) * time.Second, nil
	}
}

// A deviceFlow is the gateway's answer to a start. It has one flow per user, and
// repeats that one while it is pending, so nothing need be remembered here.
type deviceFlow struct {
	UserCode        string `json:"user_code"`
	VerificationURI string `json:"verification_uri"`
	Interval        int    `json:"interval"`
}

func (f deviceFlow) instruction() string {
	return "Open " + f.VerificationURI + " and enter code: " + f.UserCode
}

// A flowState is the gateway's answer to a poll. An ending is told only once.
type flowState struct {
	Status string `json:"status"`
	Login  string `json:"login"`
	Reason string `json:"reason"`
}

func (c *apiClient) signIn(ctx context.Context, call *sdk.CallToolRequest, in signInRequest) (*sdk.CallToolResult, signInResult, error) {
	withProgress := call.Params.GetProgressToken() != nil
	timeout, err := in.timeout(withProgress)
	if err != nil {
		return nil, signInResult{}, err
	}
	wait := timeout > 0
	if wait && !withProgress {
		// Only a result can show this client the code, so its first call must not
		// wait. A second call is known by the flow that it finds.
		state, err := c.poll(ctx, call)
		if err != nil {
			return nil, signInResult{}, err
		}
		if state.Status == flowSuccess || state.Status == flowDenied {
			return report(state, deviceFlow{})
		}
		wait = state.Status == flowPending
	}

	var flow deviceFlow
	if err := c.do(ctx, call, http.MethodPost, "/api/auth/github/device", nil, &flow); err != nil {
		return nil, signInResult{}, err
	}
	if !wait {
		return report(flowState{Status: flowPending}, flow)
	}
	state, err := c.await(ctx, call, flow, timeout)
	if err != nil {
		return nil, signInResult{}, err
	}
	return report(state, flow)
}

// await polls until the flow ends, the time is up or the call is cancelled.
func (c *apiClient) await(ctx context.Context, call *sdk.CallToolRequest, flow deviceFlow, timeout time.Duration) (flowState, error) {
	// Not a deadline on ctx: a poll that was cut off could lose the ending.
	deadline := time.Now().Add(timeout)
	interval := time.Duration(max(flow.Interval, 1)) * time.Second
	notify(ctx, call, 1, flow.instruction())
	for step := 2; ; step++ {
		select {
		case <-time.After(min(interval, time.Until(deadline))):
		case <-ctx.Done():
			return flowState{}, ctx.Err()
		}
		state, err := c.poll(ctx, call)
		timedOut := !time.Now().Before(deadline)
		switch {
		case err != nil && (timedOut || isRefusal(err)):
			return flowState{}, fmt.Errorf("the wait was cut short; call github_signin again to resume it: %w", err)
		case err == nil && state.Status != flowPending:
			return state, nil
		case timedOut:
			return flowState{Status: flowTimedOut}, nil
		}
		// The code is repeated, because clients show only the latest message.
		notify(ctx, call, step, "Waiting for your approval at GitHub. "+flow.instruction())
	}
}

func (c *apiClient) poll(ctx context.Context, call *sdk.CallToolRequest) (flowState, error) {
	var state flowState
	err := c.do(ctx, call, http.MethodPost, "/api/auth/github/poll", nil, &state)
	return state, err
}

func notify(ctx context.Context, call *sdk.CallToolRequest, step int, message string) {
	if token := call.Params.GetProgressToken(); token != nil {
		// It fails only when the client has gone, which ends ctx too.
		_ = call.Session.NotifyProgress(ctx, &sdk.ProgressNotificationParams{ProgressToken: token, Progress: float64(step), Message: message})
	}
}

// isRefusal reports whether asking again would be of no use, as it would be
// after an outage.
func isRefusal(err error) bool {
	refusal, ok := errors.AsType[*apiError](err)
	return ok && refusal.status < http.StatusInternalServerError && refusal.status != http.StatusTooManyRequests
}
