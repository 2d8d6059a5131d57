package bench

import (
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"text/tabwriter"

	"github.com/orglatch/orglatch/e2e/internal/rig"
)

// target is one row of a table: a server, and the load that it gets.
type target struct {
	name, url   string
	process     *rig.Process
	connections int
	// bases are the rows that it is compared with.
	bases []*target
	// bearers is a file of them, of which sent have been used so far.
	bearers string
	sent    int
	// drive runs the load once. Default: wrk.
	drive func(*testing.B, *target) (requests, seconds, p99ms float64)

	rate, p99, perCPU samples
	// memory is the most that was seen after a run.
	memory float64
}

// table is targets that take turns.
type table struct {
	b       *testing.B
	targets []*target
}

// add warms a target up with each of its bearers, and adds it.
func (t *table) add(row target, bearers ...string) *target {
	row.connections, row.bearers = cmp.Or(row.connections, 32), filepath.Join(t.b.TempDir(), "bearers")
	if err := os.WriteFile(row.bearers, []byte(strings.Join(bearers, "\n")), 0o600); err != nil {
		t.b.Fatal(err)
	}
	if row.drive == nil {
		row.drive = wrk
		warm(t.b, row.url, bearers)
	}
	t.targets = append(t.targets, &row)
	return &row
}

// measure runs the rounds, and prints the medians.
func (t *table) measure() {
	// Every other round runs backwards, so that no target always follows the same one.
	order := slices.Clone(t.targets)
	for range *rounds {
		for _, row := range order {
			row.run(t.b)
		}
		slices.Reverse(order)
	}
	out := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintln(out, "\ncase\trequests/s\tper CPU second\tp99 ms\tmemory MB")
	for _, row := range t.targets {
		fmt.Fprintf(out, "%s\t%s\t%.0f\t%.1f\t%.0f\n", row.name, row.rate.spread(0), row.perCPU.median(), row.p99.median(), row.memory)
		for _, base := range row.bases {
			fmt.Fprintf(out, "    of %s\t%s\t%.2f\t%.2f\t\n", base.name, row.rate.over(base.rate).spread(2), row.perCPU.over(base.perCPU).median(), row.p99.over(base.p99).median())
		}
	}
	_ = out.Flush()
}

func (t *target) run(b *testing.B) {
	cpu := t.process.CPU(b)
	requests, seconds, p99 := t.drive(b, t)
	t.sent += int(requests)
	t.rate, t.p99 = append(t.rate, requests/seconds), append(t.p99, p99)
	t.perCPU = append(t.perCPU, requests/(t.process.CPU(b)-cpu).Seconds())
	t.memory = max(t.memory, t.process.Memory(b))
}

func wrk(b *testing.B, t *target) (requests, duration, p99ms float64) {
	if _, err := exec.LookPath("wrk"); err != nil {
		rig.Missing(b, "wrk")
	}
	out, err := exec.Command("wrk", "-t1", fmt.Sprint("-c", t.connections), fmt.Sprint("-d", *seconds, "s"), "-s", "load.lua", t.url, "--", t.bearers, strconv.Itoa(t.sent)).CombinedOutput()
	var microseconds, p99, failed float64
	_, result, _ := strings.Cut(string(out), "RESULT")
	if _, scanErr := fmt.Sscan(result, &requests, &microseconds, &p99, &failed); err != nil || scanErr != nil || failed > 0 {
		b.Fatalf("%s: %.0f requests failed: %v\n%s", t.name, failed, err, out)
	}
	return requests, microseconds / 1e6, p99 / 1e3
}
