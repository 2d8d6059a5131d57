package caddymodule

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"

	"github.com/caddyserver/caddy/v2"
	"go.uber.org/zap"

	"github.com/orglatch/orglatch/caddymodule/internal/config"
	"github.com/orglatch/orglatch/caddymodule/internal/gate"
	"github.com/orglatch/orglatch/caddymodule/internal/resource"
	"github.com/orglatch/orglatch/caddymodule/internal/stdio"
)

// servers holds a stdioServer per run option. A reload that leaves the option as it
// was takes it over, with its processes.
var servers = caddy.NewUsagePool()

type serverKey struct {
	storage config.Storage
	path    string
	// program is the digest of all that decides how a process is started.
	program [sha256.Size]byte
}

type stdioServer struct{ *stdio.Server }

// Destruct runs when the last config lets go.
func (s stdioServer) Destruct() error {
	s.Close()
	return nil
}

// findPrograms checks that a config's programs can be run, and may be.
func findPrograms(ctx caddy.Context, p *config.Plan) (map[*resource.Resource]*stdio.Program, error) {
	found := map[*resource.Resource]*stdio.Program{}
	for _, run := range p.Runs {
		if err := runPermit.check(ctx); err != nil {
			return nil, fmt.Errorf("%s: %w", run.Place, err)
		}
		program, err := run.Find()
		if err != nil {
			return nil, err
		}
		found[run.Resource] = program
	}
	return found, nil
}

// startPrograms gives the gate a server for each program. No process starts yet.
// It returns the servers that it holds, with an error too.
func (g *gateway) startPrograms(ctx caddy.Context, programs map[*resource.Resource]*stdio.Program) (held []serverKey, _ error) {
	g.gate.Programs = map[*resource.Resource]gate.Program{}
	for res, program := range programs {
		// Not at provisioning, since "validate" may be run by an account with fewer rights.
		if err := program.CheckRights(); err != nil {
			return held, err
		}
		described, err := json.Marshal(program)
		if err != nil {
			return held, err
		}
		key := serverKey{g.plan.Storage, res.Path, sha256.Sum256(described)}
		shared, _, err := servers.LoadOrNew(key, func() (caddy.Destructor, error) {
			log := func() *zap.Logger { return currentLog().Named("stdio") }
			return stdioServer{stdio.New(stdio.Options{Program: program, Issuer: g.plan.Table.Issuer, Path: res.Path, Log: log, Exiting: caddy.Exiting})}, nil
		})
		if err != nil {
			return held, err
		}
		server := shared.(stdioServer)
		held, g.gate.Programs[res] = append(held, key), server
		if err := registerMetrics(ctx.GetMetricsRegistry(), server.Collectors()); err != nil {
			return held, err
		}
	}
	return held, nil
}
