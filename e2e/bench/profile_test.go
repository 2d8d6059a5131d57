package bench

import (
	"bytes"
	"flag"
	"os"
	"testing"

	"github.com/google/pprof/profile"

	"github.com/orglatch/orglatch/e2e/internal/rig"
	"github.com/orglatch/orglatch/internal/expect"
)

var profileFile = flag.String("profile", "", "where BenchmarkProfile writes")

// BenchmarkProfile takes the profile for profile-guided builds, if -profile names a file.
func BenchmarkProfile(b *testing.B) {
	if *profileFile == "" {
		b.Skip("give -profile a file")
	}
	s := rig.Start(b, rig.Options{Config: withTools, Quiet: true, Upstream: trivial, Global: auditToFile, Site: noSite})
	load := (&table{b: b}).add(target{name: "profile", url: s.URL + "/mcp", process: s.Process}, populate(s, 1000)...)
	taken := make(chan rig.Reply, 1)
	go func() { taken <- s.AdminGet("/debug/pprof/profile?seconds=30") }()
	for len(taken) == 0 {
		load.run(b)
	}
	parsed, err := profile.ParseData([]byte((<-taken).Expect(200).Body))
	expect.NoError(b, err)
	// The compiler goes by the functions' names, and the paths are this machine's.
	for _, function := range parsed.Function {
		function.Filename = ""
	}
	for _, mapping := range parsed.Mapping {
		mapping.File = ""
	}
	var out bytes.Buffer
	expect.NoError(b, parsed.Write(&out))
	expect.NoError(b, os.WriteFile(*profileFile, out.Bytes(), 0o644))
}
