package bench

import (
	"fmt"
	"net/url"
	"runtime"
	"sync/atomic"
	"testing"
	"time"

	"github.com/orglatch/orglatch/e2e/internal/rig"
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

// refresher returns work in which each worker rotates its own refresh token.
func refresher(b *testing.B, s *rig.Stack) func(int) {
	c := s.Register()
	var live [chains]string
	for i := range live {
		live[i] = c.SignIn("member").Refresh
	}
	return func(i int) {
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
	refreshFew, refreshMany := refresher(b, few), refresher(b, many)

	var signing, withFew, withMany samples
	for range *rounds {
		signing = append(signing, rate(runtime.NumCPU(), func(int) { sign([]byte(tokens.Access)) }))
		withFew = append(withFew, rate(chains, refreshFew))
		withMany = append(withMany, rate(chains, refreshMany))
	}
	fmt.Printf("\nRS256 signatures/s on all cores: %s\nrefreshes/s at 10,000 grants:    %s, of signing %s\nrefreshes/s at 100,000 grants:   %s, of signing %s\n",
		signing.spread(0), withFew.spread(0), withFew.over(signing).spread(2), withMany.spread(0), withMany.over(signing).spread(2))
}
