package main

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"syscall"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/caddyconfig"
	caddycmd "github.com/caddyserver/caddy/v2/cmd"
	"github.com/spf13/cobra"

	"github.com/orglatch/orglatch"
)

func demoCommand() caddycmd.Command {
	return caddycmd.Command{
		Name:  "demo",
		Usage: "[--listen <address>] [--org <org>]",
		Short: "Runs the gateway, the reference application and a stand-in GitHub",
		Long: `Runs Caddyfile.example with all that stands behind it, on loopback only. Its data
is thrown away when it stops.

With GITHUB_CLIENT_ID and GITHUB_CLIENT_SECRET set, it signs in with the real
GitHub, and lets any GitHub user in unless --org is given.`,
		CobraFunc: func(cmd *cobra.Command) {
			var d demo
			cmd.Example = "  orglatch demo --listen 127.0.0.1:8081"
			cmd.Args = cobra.NoArgs
			cmd.Flags().StringVar(&d.listen, "listen", "127.0.0.1:8080", "Loopback address of the gateway")
			cmd.Flags().StringVar(&d.org, "org", "", "Let only this org's members in")
			cmd.RunE = func(cmd *cobra.Command, _ []string) error {
				ctx, stop := signal.NotifyContext(cmd.Context(), os.Interrupt, syscall.SIGTERM)
				defer stop()
				return d.run(ctx, cmd.OutOrStdout())
			}
		},
	}
}

func (d *demo) run(ctx context.Context, out io.Writer) error {
	host, port, err := freeLoopback(d.listen)
	if err != nil {
		return err
	}
	dir, err := os.MkdirTemp("", "orglatch-demo-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	d.issuer = "http://" + net.JoinHostPort(host, port)
	d.env = map[string]string{
		"ORGLATCH_ISSUER":     d.issuer,
		"ORGLATCH_BIND":       host,
		"ORGLATCH_PORT":       port,
		"ORGLATCH_DATA":       filepath.ToSlash(dir),
		"ORGLATCH_ADMIN":      "unix/" + filepath.ToSlash(filepath.Join(dir, "admin.sock")),
		"ORGLATCH_LOG_LEVEL":  cmp.Or(os.Getenv("ORGLATCH_LOG_LEVEL"), "ERROR"),
		"AGENTWEAVER_API_KEY": "olk_" + rand.Text() + rand.Text(),
	}

	var services services
	defer services.stop()
	if err := d.chooseGitHub(&services); err != nil {
		return err
	}
	if err := d.startAgentweaver(ctx, &services, dir); err != nil {
		return err
	}
	if err := d.startGateway(); err != nil {
		return err
	}
	err = d.welcome(out)
	if err == nil {
		<-ctx.Done()
	}
	return errors.Join(err, caddy.Stop())
}

// freeLoopback checks the address itself, because Caddy would quietly share a
// port with another Caddy.
func freeLoopback(address string) (host, port string, err error) {
	host, port, err = net.SplitHostPort(address)
	host = cmp.Or(host, "127.0.0.1")
	if err != nil || !slices.Contains([]string{"127.0.0.1", "localhost", "::1"}, host) {
		return "", "", fmt.Errorf("the demo listens on loopback only, so --listen cannot be %q: write it like 127.0.0.1:8080", address)
	}
	listener, err := net.Listen("tcp", net.JoinHostPort(host, port))
	if err != nil {
		return "", "", fmt.Errorf("cannot listen on %s (%w): stop the program that uses this port, or choose another with --listen", address, errors.Unwrap(err))
	}
	_, port, _ = net.SplitHostPort(listener.Addr().String())
	return host, port, listener.Close()
}

func (d *demo) startGateway() error {
	for name, value := range d.env {
		if err := os.Setenv(name, value); err != nil {
			return err
		}
	}
	config, _, err := caddyconfig.GetAdapter("caddyfile").Adapt([]byte(orglatch.ExampleCaddyfile()), map[string]any{"filename": "Caddyfile.example"})
	if err != nil {
		return err
	}
	return caddy.Load(config, true)
}
