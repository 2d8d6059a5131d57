package gate

import (
	"testing"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/resource"
	"github.com/orglatch/orglatch/caddymodule/internal/throttle"
	"github.com/orglatch/orglatch/internal/expect"
)

func TestUserRateLimitIsPerUserAndResourceOverAllBearers(t *testing.T) {
	run(t, func(f *fixture) {
		f.UserLimits = map[*resource.Resource]*throttle.UserLimiter{f.mcp: throttle.NewUserLimiter(3, time.Minute)}
		bearers := []string{f.member, f.key("member"), f.rawToken("member")}
		f.want("a refusal, which spends nothing", f.get("/mcp", f.session("member")), "401 wrong_audience")
		for _, bearer := range bearers {
			_, _, err := f.Judge(request("POST /oauth/introspect", "", ""), f.mcp, bearer, nil)
			expect.NoError(t, err)
			f.want("within the limit", f.get("/mcp", bearer), "200")
		}
		for _, bearer := range bearers {
			got := f.get("/mcp", bearer)
			f.want("past the limit", got, "429 user_rate_limited")
			expect.Equal(t, "Retry-After", got.Header().Get("Retry-After"), "20")
		}
		f.want("another user", f.get("/mcp", f.accessToken("teammate", "/mcp")), "200")
		f.want("another resource", f.get("/api", bearers[1]), "200")

		f.wait(20 * time.Second)
		f.want("after the wait", f.get("/mcp", f.member), "200")
		f.want("one more", f.get("/mcp", f.member), "429 user_rate_limited")
	})
}
