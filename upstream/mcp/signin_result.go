package mcp

import (
	"cmp"
	"fmt"

	sdk "github.com/modelcontextprotocol/go-sdk/mcp"
)

type signInResult struct {
	Status          string `json:"status" jsonschema:"pending, success, denied, expired or timed_out"`
	Message         string `json:"message" jsonschema:"what happened and what to do next; show it to the user"`
	Login           string `json:"login,omitempty" jsonschema:"the GitHub login, on success"`
	UserCode        string `json:"user_code,omitempty" jsonschema:"the code to enter, while it is still good"`
	VerificationURI string `json:"verification_uri,omitempty" jsonschema:"the page on which to enter the code"`
}

// report words the result of a call to github_signin.
func report(state flowState, flow deviceFlow) (*sdk.CallToolResult, signInResult, error) {
	out := signInResult{Status: state.Status}
	switch state.Status {
	case flowSuccess:
		out.Login, out.Message = state.Login, "Signed in to GitHub as "+state.Login+"."
	case flowPending:
		out.UserCode, out.VerificationURI = flow.UserCode, flow.VerificationURI
		out.Message = flow.instruction() + "\nAny other code is no longer good. Call github_signin again to wait for the approval."
	case flowTimedOut:
		out.UserCode, out.VerificationURI = flow.UserCode, flow.VerificationURI
		out.Message = "Timed out waiting for the approval. " + flow.instruction() + "\nCall github_signin again to keep waiting."
	case flowDenied:
		out.Message = cmp.Or(state.Reason, "The sign-in was denied at GitHub.") + "\nCall github_signin for a new code."
	case flowExpired:
		out.Message = "The code expired before it was approved. Call github_signin for a new one."
	default:
		return nil, out, fmt.Errorf("the gateway reported the unknown sign-in status %q; call github_status to see where you stand", state.Status)
	}
	result := textResult(out.Message)
	result.IsError = state.Status != flowSuccess && state.Status != flowPending
	result.StructuredContent = out // The SDK would leave it out of an error.
	return result, out, nil
}
