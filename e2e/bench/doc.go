// Package bench measures the built gateway beside bare Caddy and oauth2-proxy.
// docs/performance.md has the method and the figures:
//
//	go test ./e2e/bench -bench . -benchtime 1x -timeout 1h
package bench
