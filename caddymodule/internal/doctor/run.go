package doctor

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"
)

// phaseTimeout bounds each half of a run: the walk, and the config's checks.
const phaseTimeout = time.Minute

// Options says what to examine.
type Options struct {
	// URL is the MCP server's, as a client would be given it.
	URL string
	// ConfigFile, if set, is checked too, with the services that it names.
	ConfigFile string
	// Adapter is for a file that is neither a Caddyfile nor JSON.
	Adapter string
	// JSON asks for the report in JSON.
	JSON bool
}

// Run examines a server and prints the report. It returns an error if a step failed.
func Run(ctx context.Context, out io.Writer, opts Options) error {
	target, err := parseURL(opts.URL)
	if err != nil {
		return err
	}
	if opts.Adapter != "" && opts.ConfigFile == "" {
		return errors.New("--adapter needs a file to adapt: add --config")
	}
	var report Report
	walkCtx, cancel := context.WithTimeout(ctx, phaseTimeout)
	defer cancel()
	Server{URL: target, MustChallenge: opts.ConfigFile != "", Transport: newTransport()}.Walk(walkCtx, &report)
	if opts.ConfigFile != "" {
		configCtx, cancel := context.WithTimeout(ctx, phaseTimeout)
		defer cancel()
		checkConfig(configCtx, configFile{path: opts.ConfigFile, adapter: opts.Adapter}, target, &report)
	}

	write := report.WriteText
	if opts.JSON {
		write = report.WriteJSON
	}
	if err := write(out); err != nil {
		return err
	}
	if n := report.Failures(); n > 0 {
		return fmt.Errorf("%d of the steps failed: start with the first", n)
	}
	return nil
}
