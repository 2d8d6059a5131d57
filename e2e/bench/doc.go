// Package bench measures the built gateway beside stock Caddy, oauth2-proxy and supergateway.
// docs/performance.md has the method and the figures:
//
//	go test ./e2e/bench -bench . -benchtime 1x -timeout 1h
package bench
