package e2e

import (
	"strconv"
	"strings"
	"testing"

	"github.com/orglatch/orglatch/e2e/internal/rig"
)

func TestUserRateLimitSparesStreamsAndSurvivesAReload(t *testing.T) {
	s := start(t, "allow org acme\nautomation_key ci member "+rig.Key+"\nmcp /mcp {\n user_rate_limit 5 1h\n}")
	_, tokens := s.SignIn("member")
	stream := s.OpenStream("/mcp", tokens.Access) // It has been judged several times by now.
	equal(t, "statuses", statuses(race(10, func(int) rig.Reply { return s.Get("/mcp", rig.Key) })), map[int]int{200: 4, 429: 6})
	refused := s.Get("/mcp", tokens.Access, "Origin", "http://localhost:6274").Expect(429, "user_rate_limit")
	wait, _ := strconv.Atoi(refused.Header.Get("Retry-After"))
	equal(t, "Retry-After is within one request's share of the window", wait > 0 && wait <= 720, true)
	contains(t, "what a page may read", refused.Header.Get("Access-Control-Expose-Headers"), "Retry-After")
	_, other := s.SignIn("teammate")
	s.Get("/mcp", other.Access).Expect(200)

	s.Config += "\napi /api"
	s.Reload()
	s.Get("/mcp", tokens.Access).Expect(429)
	stream.ExpectOpen()
	s.Config = strings.Replace(s.Config, "5 1h", "6 1h", 1)
	s.Reload()
	awaitStatus(s, "/mcp", tokens.Access, 200)
}
