// Package e2e tests the built binaries from outside, against a stand-in GitHub.
// All traffic stays on loopback.
package e2e
