package bench

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"testing"
	"time"

	"github.com/orglatch/orglatch/e2e/internal/rig"
)

type zeros struct{}

func (zeros) Read(p []byte) (int, error) { return len(p), nil }

// BenchmarkMemory shows what a large body and many streams add to each process.
func BenchmarkMemory(b *testing.B) {
	ours, bare := start(b, plain), stockCaddy(b)
	_, tokens := ours.SignIn("member")
	fmt.Println()
	for _, s := range []*rig.Stack{bare, ours} {
		name := map[bool]string{true: "stock Caddy", false: "orglatch   "}[s.Bare]
		warm(b, s.URL+"/mcp", []string{tokens.Access})

		memory, cpu := s.Process.Memory(b), s.Process.CPU(b)
		upload := rig.Request(b, "POST", s.URL+"/mcp", "", "Authorization", rig.Bearer(tokens.Access))
		upload.Body, upload.ContentLength = io.NopCloser(io.LimitReader(zeros{}, 1<<30)), 1<<30
		rig.Send(b, keepAlive, upload).Expect(200)
		fmt.Printf("%s  a 1 GiB body: %+.0f MB, %s of CPU;", name, s.Process.Memory(b)-memory, s.Process.CPU(b)-cpu)

		memory = s.Process.Memory(b)
		ctx, closeAll := context.WithCancel(b.Context())
		for range 2000 {
			resp, err := keepAlive.Do(rig.Request(b, http.MethodGet, s.URL+"/mcp/stream", "", "Authorization", rig.Bearer(tokens.Access)).WithContext(ctx))
			if err != nil || resp.StatusCode != 200 {
				b.Fatal(resp, err)
			}
			context.AfterFunc(ctx, func() { _ = resp.Body.Close() })
		}
		cpu = s.Process.CPU(b)
		time.Sleep(10 * time.Second)
		fmt.Printf("  2,000 streams: %+.0f MB, %s of CPU in 10 s\n", s.Process.Memory(b)-memory, s.Process.CPU(b)-cpu)
		closeAll()
	}
}
