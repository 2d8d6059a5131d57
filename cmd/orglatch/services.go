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

// nobody has an ID that no GitHub account has, so that the demo's key on the
// real GitHub is not taken for some stranger.
const nobody = "demo:9007199254740991"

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
	id := os.Getenv("GITHUB_CLIENT_ID")
	secret := os.Getenv("GITHUB_CLIENT_SECRET")
	if (id == "") != (secret == "") {
		return errors.New("only one of GITHUB_CLIENT_ID and GITHUB_CLIENT_SECRET is set: set both to use the real GitHub, or neither to use the stand-in")
	}
	d.env["ORGLATCH_ALLOW"] = "org " + cmp.Or(d.org, "acme")
	if id == "" {
		return d.startStandIn(s)
	}
	d.env["GITHUB_URL"] = cmp.Or(os.Getenv("GITHUB_URL"), "https://github.com")
	d.env["ORGLATCH_KEY_USER"] = nobody
	if d.org == "" {
		d.env["ORGLATCH_ALLOW"] = "any_github_user"
	}
	return nil
}

func (d *demo) startStandIn(s *services) error {
	app := fakegithub.Options{ClientID: "agentweaver-demo", ClientSecret: rand.Text(), CallbackURL: d.callback()}
	address, err := s.serve(fakegithub.New(app))
	if err != nil {
		return err
	}
	d.standIn = "http://" + address
	d.env["GITHUB_URL"] = d.standIn
	d.env["GITHUB_CLIENT_ID"] = app.ClientID
	d.env["GITHUB_CLIENT_SECRET"] = app.ClientSecret
	d.env["ORGLATCH_KEY_USER"] = "member"
	return nil
}

func (d *demo) startAgentweaver(ctx context.Context, s *services, dir string) error {
	backend, err := api.Open(ctx, api.Options{
		Database:     filepath.Join(dir, "agentweaver.db"),
		GitHubAPIURL: api.GitHubAPIURL(d.env["GITHUB_URL"]),
	})
	if err != nil {
		return err
	}
	*s = append(*s, backend)
	d.env["AGENTWEAVER_API_ADDR"], err = s.serve(backend)
	if err != nil {
		return err
	}
	d.env["AGENTWEAVER_MCP_ADDR"], err = s.serve(mcp.NewHandler(mcp.Options{APIURL: d.issuer}))
	return err
}
