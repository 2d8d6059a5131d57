package main

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/orglatch/orglatch/upstream/api"
	"github.com/orglatch/orglatch/upstream/fakegithub"
	"github.com/orglatch/orglatch/upstream/mcp"
)

// services is what the demo has started behind the gateway.
type services []io.Closer

// serve starts a server on a free loopback port, and returns its address.
func (s *services) serve(handler http.Handler) (string, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return "", err
	}
	server := &http.Server{Handler: handler, ReadHeaderTimeout: 10 * time.Second}
	*s = append(*s, server)
	go func() { _ = server.Serve(listener) }() // It returns when it is closed.
	return listener.Addr().String(), nil
}

func (s *services) stop() {
	for _, service := range slices.Backward(*s) {
		_ = service.Close() // The data is about to be thrown away.
	}
}

func (d *demo) chooseGitHub(s *services) error {
	id, secret := os.Getenv("GITHUB_CLIENT_ID"), os.Getenv("GITHUB_CLIENT_SECRET")
	if (id == "") != (secret == "") {
		return errors.New("only one of GITHUB_CLIENT_ID and GITHUB_CLIENT_SECRET is set: set both to use the real GitHub, or neither to use the stand-in")
	}
	d.env["ORGLATCH_ALLOW"] = "org " + cmp.Or(d.org, "acme")
	if id != "" {
		d.env["GITHUB_URL"], d.env["ORGLATCH_KEY_USER"] = cmp.Or(os.Getenv("GITHUB_URL"), "https://github.com"), nobody
		if d.org == "" {
			d.env["ORGLATCH_ALLOW"] = "any_github_user"
		}
		return nil
	}
	id, secret = "agentweaver-demo", rand.Text()
	address, err := s.serve(fakegithub.New(fakegithub.Options{ClientID: id, ClientSecret: secret, CallbackURL: d.callback()}))
	d.standIn = "http://" + address
	d.env["GITHUB_URL"], d.env["ORGLATCH_KEY_USER"] = d.standIn, "member"
	d.env["GITHUB_CLIENT_ID"], d.env["GITHUB_CLIENT_SECRET"] = id, secret
	return err
}

func (d *demo) callback() string { return d.issuer + "/auth/github/callback" }

func (d *demo) startAgentweaver(ctx context.Context, s *services, dir string) error {
	backend, err := api.Open(ctx, api.Options{
		Database:     filepath.Join(dir, "agentweaver.db"),
		GitHubAPIURL: api.GitHubAPIURL(d.env["GITHUB_URL"]),
	})
	if err != nil {
		return err
	}
	*s = append(*s, backend)
	if d.env["AGENTWEAVER_API_ADDR"], err = s.serve(backend); err != nil {
		return err
	}
	d.env["AGENTWEAVER_MCP_ADDR"], err = s.serve(mcp.NewHandler(mcp.Options{APIURL: d.issuer}))
	return err
}
