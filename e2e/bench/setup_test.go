package bench

import (
	"database/sql"
	"flag"
	"fmt"
	"io"
	"net/http"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	_ "modernc.org/sqlite"

	"github.com/orglatch/orglatch/e2e/internal/rig"
	"github.com/orglatch/orglatch/upstream/fakegithub"
)

var (
	rounds  = flag.Int("rounds", 11, "interleaved rounds")
	seconds = flag.Int("seconds", 2, "length of one run")
	binary  = flag.String("binary", "", "the gateway to measure (default: build it as a release is built)")
)

func TestMain(m *testing.M) { rig.Main(m) }

// Proofs and tokens last the whole run, so it measures the warm path.
const (
	common    = "allow org acme\nrecheck 4h\naccess_token_ttl 2h\naccept_github_tokens\nautomation_key ci teammate " + rig.Key + "\npublic /mcp/open\n"
	plain     = common + "mcp /mcp {\n to {$UPSTREAM}\n}\n"
	withTools = common + "mcp /mcp {\n to {$UPSTREAM}\n tool deploy_* {\n allow team acme/platform\n }\n}\n"

	auditToFile = "log audit {\n include http.handlers.orglatch.audit\n output file audit.log\n}"
	noSite      = "# Nothing follows the gateway."
)

func trivial(s *rig.Stack) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.HasSuffix(r.URL.Path, "/stream") {
			s.Echo.ServeHTTP(w, r)
			return
		}
		_, _ = io.Copy(io.Discard, r.Body)
		w.Header().Set("Content-Type", "application/json")
		_, _ = io.WriteString(w, `{"jsonrpc":"2.0","id":1,"result":{"content":[]}}`)
	})
}

// gateway returns the binary that is measured.
func gateway(b *testing.B) string {
	if *binary != "" {
		return *binary
	}
	return rig.OptimizedBinary(b)
}

// options describe a gateway whose audit log is on, and goes to a file.
func options(b *testing.B, config string) rig.Options {
	return rig.Options{Binary: gateway(b), Config: config, Quiet: true, Upstream: trivial, GitHub: fakegithub.Options{NoRateLimits: true}, Global: auditToFile, Site: noSite}
}

func start(b *testing.B, config string) *rig.Stack { return rig.Start(b, options(b, config)) }

// seed gives a gateway users with a grant each, and 100,000 revocations. The rows
// are copies of those of one real sign-in, whose access token it returns: so many
// sign-ins would take far longer than the measurement.
func seed(s *rig.Stack, users int) string {
	_, original := s.SignIn("teammate")
	s.Process.Stop(syscall.SIGTERM)
	db, err := sql.Open("sqlite", filepath.Join(s.StateDir(), "state.db"))
	if err != nil {
		s.T.Fatal(err)
	}
	const count = `WITH RECURSIVE n(i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n WHERE i + 1 < %d) `
	_, err = db.Exec(fmt.Sprintf(count+`INSERT INTO users SELECT 1000000 + i, 'user' || i, replace(proof, 'teammate', 'user' || i), link, token_version, signed_out_at, session_epoch, blocked, seq FROM n, users WHERE id = 1002;`+
		`CREATE TEMP TABLE copies AS `+count+`SELECT grants.* FROM n, grants WHERE user_id = 1002;`+
		`UPDATE copies SET id = printf('%%026d', rowid - 1), user_id = 999999 + rowid; INSERT INTO grants SELECT * FROM copies;`+
		count+`INSERT INTO revocations SELECT lower(hex(randomblob(13))), %d, 1 FROM n`, users, users, 100_000, time.Now().Add(2*time.Hour).UnixMilli()))
	if err != nil || db.Close() != nil {
		s.T.Fatal(err)
	}
	s.Run()
	return original.Access
}

// populate is seed that returns a token for each user.
func populate(s *rig.Stack, users int) []string {
	original := seed(s, users)
	sign, tokens := rig.RS256(s.SigningKey(original)), make([]string, users)
	inParallel(runtime.NumCPU(), users, func(i int) {
		tokens[i] = rig.Forge(original, nil, map[string]any{"sub": strconv.Itoa(1000000 + i), "gh_login": "user" + strconv.Itoa(i),
			"grant_id": fmt.Sprintf("%026d", i), "jti": fmt.Sprintf("j%025d", i)}, sign)
	})
	return tokens
}

func inParallel(workers, n int, work func(i int)) {
	var running sync.WaitGroup
	for first := range workers {
		running.Go(func() {
			for i := first; i < n; i += workers {
				work(i)
			}
		})
	}
	running.Wait()
}

var keepAlive = &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 512}}

// warm sends each bearer once.
func warm(b *testing.B, url string, bearers []string) {
	inParallel(8, len(bearers), func(i int) { ping(b, url, bearers[i]) })
}

func ping(b *testing.B, url, bearer string) {
	reply := rig.Send(b, keepAlive, rig.Request(b, "POST", url, `{"method":"ping"}`, "Authorization", rig.Bearer(bearer), "Content-Type", "application/json"))
	if reply.Status != 200 {
		b.Errorf("%s: %d %.200s", url, reply.Status, reply.Body)
	}
}

type samples []float64

func (s samples) median() float64 { return slices.Sorted(slices.Values(s))[len(s)/2] }

// spread is the median, with the lowest and the highest.
func (s samples) spread(decimals int) string {
	return fmt.Sprintf("%.[1]*[2]f (%.[1]*[3]f to %.[1]*[4]f)", decimals, s.median(), slices.Min(s), slices.Max(s))
}

// over divides round by round, so that the machine's drift cancels.
func (s samples) over(base samples) (ratios samples) {
	for i := range s {
		ratios = append(ratios, s[i]/base[i])
	}
	return ratios
}
