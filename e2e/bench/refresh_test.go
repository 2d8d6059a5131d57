package bench

import (
	"fmt"
	"net/url"
	"runtime"
	"sync/atomic"
	"testing"
	"time"

	"github.com/orglatch/orglatch/e2e/internal/rig"
	"github.com/orglatch/orglatch/internal/testpg"
)

const chains = 32

// rate runs work on several workers for one run's length, and returns calls per second.
func rate(workers int, work func(worker int)) float64 {
	var calls atomic.Int64
	begun := time.Now()
	inParallel(workers, workers, func(worker int) {
		for time.Since(begun) < time.Duration(*seconds)*time.Second {
			work(worker)
			calls.Add(1)
		}
	})
	return float64(calls.Load()) / time.Since(begun).Seconds()
}

// refresher returns work in which each worker rotates its own refresh token, each
// time at the next of the replicas.
func refresher(b *testing.B, front *rig.Stack, replicas ...*rig.Stack) func(int) {
	c := front.Register()
	var live [chains]string
	var turn [chains]int
	for i := range live {
		live[i] = c.SignIn("member").Refresh
	}
	return func(i int) {
		turn[i]++
		s := replicas[(i+turn[i])%len(replicas)]
		form := url.Values{"grant_type": {"refresh_token"}, "refresh_token": {live[i]}, "client_id": {c.ID}}
		reply := rig.Send(b, keepAlive, rig.Request(b, "POST", s.URL+"/oauth/token", form.Encode(), "Content-Type", "application/x-www-form-urlencoded"))
		if live[i] = reply.Field("refresh_token"); reply.Status != 200 {
			b.Errorf("%d %s", reply.Status, reply.Body)
			runtime.Goexit()
		}
	}
}

func BenchmarkRefresh(b *testing.B) {
	few, many := start(b, plain), start(b, plain)
	_, tokens := few.SignIn("member")
	sign := rig.RS256(few.SigningKey(tokens.Access))
	seed(few, 10_000)
	seed(many, 100_000)
	cluster := startCluster(b)

	cases := []struct {
		name  string
		work  func(int)
		rates samples
	}{
		{name: "SQLite, 10,000 grants", work: refresher(b, few, few)},
		{name: "SQLite, 100,000 grants", work: refresher(b, many, many)},
		{name: "PostgreSQL, two replicas", work: refresher(b, cluster.Stack, cluster.Replicas...)},
	}
	var signing samples
	for range *rounds {
		signing = append(signing, rate(runtime.NumCPU(), func(int) { sign([]byte(tokens.Access)) }))
		for i := range cases {
			cases[i].rates = append(cases[i].rates, rate(chains, cases[i].work))
		}
	}
	fmt.Println("\nRS256 signatures/s on all cores:", signing.spread(0))
	for _, c := range cases {
		fmt.Printf("refreshes/s on %s: %s, of signing %s\n", c.name, c.rates.spread(0), c.rates.over(signing).spread(2))
	}
}

// startCluster starts two replicas on a PostgreSQL that syncs each commit to disk.
func startCluster(b *testing.B) *rig.Cluster {
	opts := options(b, plain+"store postgres {env.DATABASE_URL}\nsecrets file "+b.TempDir())
	opts.Env = []string{"DATABASE_URL=" + testpg.Start(b, rig.FreeAddress(b)).NewDatabase()}
	cluster := rig.PrepareCluster(b, opts)
	cluster.Run()
	return cluster
}
