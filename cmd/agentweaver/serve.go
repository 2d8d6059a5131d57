package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"syscall"
	"time"
)

const shutdownGrace = 5 * time.Second

// serve serves h on addr until ctx ends, then gives the requests in progress a
// moment to finish.
func serve(ctx context.Context, addr string, h http.Handler) error {
	listener, err := net.Listen("tcp", addr)
	if errors.Is(err, syscall.EADDRINUSE) {
		return fmt.Errorf("%s is already in use: stop the program that has it, or choose another address with --listen", addr)
	}
	if err != nil {
		return fmt.Errorf("cannot listen on %q: %w; --listen takes HOST:PORT", addr, err)
	}
	fmt.Fprintf(os.Stderr, "Listening on http://%s\n", listener.Addr())

	// No write timeout: a tool's event stream may stay open for minutes.
	server := &http.Server{Handler: h, ReadHeaderTimeout: 10 * time.Second}
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(listener) }()
	select {
	case err := <-failed:
		return err
	case <-ctx.Done():
	}

	grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), shutdownGrace)
	defer cancel()
	if server.Shutdown(grace) != nil {
		return server.Close()
	}
	return nil
}
