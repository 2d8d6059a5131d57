package setup

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"os"
	"runtime"
	"time"

	"github.com/pkg/browser"
)

// Run serves the page until the app is installed or ctx ends. Its errors say what to do next.
func Run(ctx context.Context, opts Options) error {
	if err := checkWritable(opts.File); err != nil {
		return explainUnwritable(opts.File, err)
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return fmt.Errorf("setup cannot serve its page on loopback (%w): run it on another computer, and copy the file here", err)
	}
	s := newSite(opts, listener.Addr().String())
	invite(opts, s.door)
	server := &http.Server{Handler: s, ReadHeaderTimeout: 10 * time.Second}
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(listener) }()

	ending := "was stopped"
	select {
	case <-s.installed:
	case <-ctx.Done():
	case err := <-failed:
		ending = fmt.Sprintf("lost its page (%v)", err)
	}
	// Time for the last page to go out. A browser's spare connections would take longer.
	grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Second)
	defer cancel()
	_ = server.Shutdown(grace)
	_ = server.Close()

	// This waits for a request that is still fetching the key, and will save it.
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.flow.report(ending)
}

// invite prints the link, and opens it if this computer has a screen.
func invite(opts Options, d *door) {
	host, err := os.Hostname()
	if err != nil {
		host = "this-host"
	}
	fmt.Fprintf(opts.Out, `Open this link in a browser that is signed in to GitHub as an owner of %s. It works once.

  %s

If the browser is on another computer, first run this there:

  ssh -N -L %s:%s %s

Waiting. If you cancel at GitHub, go back to the page to try again, or press Ctrl-C here.

`, opts.Org.Name, d.link(), d.port(), d.address, host)
	if hasScreen(runtime.GOOS, os.Getenv) {
		// Some openers last as long as the browser. If it fails, the printed link remains.
		go func() { _ = browser.OpenURL(d.link()) }()
	}
}

// hasScreen is false where a text browser would start, and use up the link.
func hasScreen(system string, getenv func(string) string) bool {
	if getenv("SSH_CONNECTION") != "" {
		return false
	}
	return system == "darwin" || system == "windows" || getenv("DISPLAY") != "" || getenv("WAYLAND_DISPLAY") != ""
}
