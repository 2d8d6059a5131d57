package rig

import (
	"fmt"
	"os"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"testing"
	"time"
)

func (p *Process) procFile(t testing.TB, name string) string {
	t.Helper()
	if runtime.GOOS != "linux" {
		t.Skip("measuring a process needs Linux's /proc")
	}
	text, err := os.ReadFile(fmt.Sprintf("/proc/%d/%s", p.Process.Pid, name))
	if err != nil {
		t.Fatalf("the process has ended: %v", err)
	}
	return string(text)
}

// Memory returns in MB what the process has resident that no file backs, which
// leaves out however much of its code has been paged in.
func (p *Process) Memory(t testing.TB) float64 {
	t.Helper()
	kB, _ := strconv.ParseFloat(regexp.MustCompile(`RssAnon:\s*(\d+)`).FindStringSubmatch(p.procFile(t, "status"))[1], 64)
	return kB / 1024
}

// CPU returns the processor time that the process has used.
func (p *Process) CPU(t testing.TB) time.Duration {
	t.Helper()
	fields := strings.Fields(p.procFile(t, "stat"))
	user, _ := strconv.Atoi(fields[13])
	system, _ := strconv.Atoi(fields[14])
	return time.Duration(user+system) * 10 * time.Millisecond
}
