// Package membership owns what the gateway knows of each user: an [access.Record].
//
// It has two halves. [Next] is pure: a record, an [Event] and the time go in, and
// the new record and its effects come out. The stories in testdata/ tell its rules.
//
//	events.go      all that can happen, and all that can follow
//	answers.go     GitHub's answers and webhooks
//	appanswers.go  GitHub's answers to the app
//	link.go        the stored token: sign-in, sign-out, loss
//	departure.go   when grants are revoked
//
// [Service] is the driver around it. It stores records, carries the effects out,
// and fetches from GitHub the facts that [access.Decide] finds missing.
package membership
