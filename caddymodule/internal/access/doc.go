// Package access decides who may come in. [Decide] is a pure function: a user's
// record, a bearer, a policy and the time go in, and a pass, a refusal or the facts
// that are missing come out. It reads no clock and calls nothing.
//
// Package membership keeps the records, and fetches the facts that are missing.
package access
