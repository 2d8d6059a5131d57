package access

import (
	"fmt"
	"strings"

	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
)

func blocked() *refusal.Error {
	return refusal.New(refusal.Refused, "blocked", "The gateway's operator has blocked this GitHub account. Ask them to unblock it.")
}

// Suspended is the refusal for an account that GitHub has suspended.
func Suspended() *refusal.Error {
	return refusal.New(refusal.Refused, "suspended", "GitHub says that this account is suspended. Ask your GitHub administrator to restore it, then sign in again.")
}

// notMember names who a rule lets in, without giving away its list of users.
func notMember(rule *Rule, login string) *refusal.Error {
	if len(rule.Groups) == 0 {
		return refusal.New(refusal.Refused, "not_member", "The GitHub account %s is not among the users allowed here. Sign in with another account, or ask the operator to add \"allow user %[1]s\".", login)
	}
	var keys []string
	hint := ""
	for _, g := range rule.Groups {
		keys = append(keys, g.Key)
		if g.Team != "" {
			hint = " If the team was deleted and made anew, ask the operator to give its new ID in the config."
		}
	}
	return refusal.New(refusal.Refused, "not_member", "The GitHub account %s is not a member of %s. Ask an owner to add you, or sign in with another account.%s", login, strings.Join(keys, " or "), hint)
}

func mustSignIn(link Link) *refusal.Error {
	reason := "You signed out of GitHub here"
	switch link {
	case Lost:
		reason = "GitHub revoked your sign-in to this gateway"
	case Forgotten:
		reason = "The gateway's operator erased your GitHub sign-in"
	case NeverLinked:
		reason = "The gateway has no GitHub sign-in of yours"
	}
	return refusal.New(refusal.SignedOut, "signed_out", "%s, so your access cannot be checked. Sign in again.", reason)
}

func needsToken(b Bearer, link Link) *refusal.Error {
	if b.Kind.IsMachine() {
		return refusal.New(refusal.Unproven, "no_github_token", "This server needs the GitHub token of %s, and the gateway has none. They must sign in with GitHub.", b.Login)
	}
	return mustSignIn(link)
}

func lacksScope(kind Kind, login, scope string) *refusal.Error {
	if kind.IsMachine() {
		return refusal.New(refusal.Unproven, "missing_scope", "This server needs the GitHub scope %s, which the stored token of %s lacks. They must sign in with GitHub again.", scope, login)
	}
	return refusal.New(refusal.SignedOut, "missing_scope", "This server needs the GitHub scope %s, which your sign-in did not grant. Sign in again.", scope)
}

func keyOfLeaver(login string) *refusal.Error {
	return refusal.New(refusal.Refused, "not_member", "This key or workflow acts as %s, who was last seen not to be a member, or whose membership GitHub would not confirm. If they are one, they must sign in with GitHub once.", login)
}

func keyOfLostToken(login string, hadLeft bool) *refusal.Error {
	if hadLeft {
		return keyOfLeaver(login)
	}
	return refusal.New(refusal.Unproven, "github_token_lost", "This key or workflow acts as %s, whose GitHub token was revoked by GitHub, as it is when an account is removed. They must sign in with GitHub again.", login)
}

func keyOfForgottenUser(login string) *refusal.Error {
	return refusal.New(refusal.Unproven, "forgotten", "This key or workflow acts as %s, whose GitHub sign-in the operator erased. They must sign in with GitHub again.", login)
}

func keyOfRefusedSignOn(login, org string) string {
	return fmt.Sprintf("This key or workflow acts as %s, whose GitHub sign-in was last refused by the single sign-on or a policy of %s. They must sign in with GitHub again.", login, org)
}

func keyNeedsProof(login string) *refusal.Error {
	return refusal.New(refusal.Unproven, "no_github_token", "This needs proof that %s is in an org or team, and the gateway has no GitHub token of theirs. They must sign in with GitHub once.", login)
}
