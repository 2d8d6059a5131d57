package stdio

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"go.uber.org/zap"
	"golang.org/x/time/rate"
)

// What one process may put in the log.
const (
	linesPerSecond = 10
	lineBurst      = 100
	maxLoggedLine  = 2 << 10
	// maxReadLine is far longer, so that a secret which it cuts in two is not logged.
	maxReadLine = 256 << 10
)

// output logs what a process prints besides its messages.
type output struct {
	log     func() *zap.Logger
	redact  *strings.Replacer
	limiter *rate.Limiter
	dropped atomic.Int64
}

func newOutput(log func() *zap.Logger, secrets []string) *output {
	// Longest first, in case one secret begins with another.
	secrets = slices.SortedFunc(slices.Values(secrets), func(a, b string) int { return len(b) - len(a) })
	var pairs []string
	for _, secret := range secrets {
		if secret != "" {
			pairs = append(pairs, secret, "REDACTED")
		}
	}
	return &output{log: log, redact: strings.NewReplacer(pairs...), limiter: rate.NewLimiter(linesPerSecond, lineBurst)}
}

// write logs a line, if there is room for it at that time.
func (o *output) write(source string, line []byte, now time.Time) {
	if !o.limiter.AllowN(now, 1) {
		o.dropped.Add(1)
		return
	}
	text := o.redact.Replace(string(line[:min(len(line), maxReadLine)]))
	fields := []zap.Field{zap.String("source", source), zap.String("text", text[:min(len(text), maxLoggedLine)])}
	if dropped := o.dropped.Swap(0); dropped > 0 {
		fields = append(fields, zap.Int64("lines_dropped", dropped))
	}
	o.log().Info("stdio server output", fields...)
}

// eachLine calls use for each line that is not blank. It drops what a line has beyond
// limit, and then passes on a line that is longer than limit, but not by much.
func eachLine(r io.Reader, limit int, use func(line []byte)) {
	buffered := bufio.NewReaderSize(r, 16<<10)
	var line []byte
	for {
		part, err := buffered.ReadSlice('\n')
		if len(line) <= limit {
			line = append(line, part...)
		}
		if errors.Is(err, bufio.ErrBufferFull) {
			continue
		}
		if line = bytes.TrimSpace(line); len(line) > 0 {
			use(line)
		}
		if err != nil {
			return
		}
		line = nil
	}
}
