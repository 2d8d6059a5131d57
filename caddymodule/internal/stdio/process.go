package stdio

import (
	"bytes"
	"cmp"
	"context"
	"slices"
	"sync/atomic"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/jsonrpc"
	"github.com/orglatch/orglatch/caddymodule/internal/warden"
)

// process is one run of the program.
type process struct {
	os *warden.Process
	// token is the GitHub token that it was given, or "".
	token   string
	started time.Time
	output  *output
	input   chan []byte
	// stopReason is set if the gateway has ended it.
	stopReason atomic.Pointer[ending]
	// exited is closed when it is gone, with all that it started. Outcome says how.
	exited  chan struct{}
	outcome string
}

// ending is why a process or a session has ended.
type ending struct {
	// label is for the log and the metric, and advice for the calls in flight.
	label, advice string
}

var (
	endDeleted  = &ending{"deleted", "The session was ended. Start a new one."}
	endIdle     = &ending{"idle", "The session was idle for too long. Start a new one."}
	endEvicted  = &ending{"evicted", "The session made room for a newer one of yours. Start a new one."}
	endAccess   = &ending{"access_ended", "Your access to this server has ended. Sign in again."}
	endShutdown = &ending{"shutdown", "The gateway is stopping, or this server's config has changed. Connect again."}
	endReplaced = &ending{"new_token", "The server was restarted to give it your new GitHub token. Send the request again."}
	endUnused   = &ending{"unused", "The server did not accept the connection. Connect again."}
	endCrash    = &ending{"crash", "Connect again. If it keeps happening, ask the operator to look at its output in the gateway's log."}
)

func startProcess(command warden.Spec, token string, out *output) (*process, error) {
	started, err := warden.Start(command)
	if err != nil {
		return nil, err
	}
	p := &process{os: started, token: token, started: time.Now(), output: out, input: make(chan []byte), exited: make(chan struct{})}
	go p.feed()
	go func() {
		p.outcome = started.Wait()
		close(p.exited)
		// If its warden was killed, a stray process may hold the pipes open.
		deadline := time.Now().Add(5 * time.Second)
		_ = started.Stdout.SetReadDeadline(deadline)
		_ = started.Stderr.SetReadDeadline(deadline)
	}()
	go func() {
		defer started.Stderr.Close()
		eachLine(started.Stderr, maxReadLine, func(line []byte) { out.write("stderr", line, time.Now()) })
	}()
	return p, nil
}

// feed writes whole lines, so that a caller who leaves cannot leave half of one.
func (p *process) feed() {
	for {
		select {
		case line := <-p.input:
			if _, err := p.os.Stdin.Write(append(slices.Clip(line), '\n')); err != nil {
				p.os.Stop() // It can take no more requests, which counts as a crash.
			}
		case <-p.exited:
			return
		}
	}
}

// send waits until the process takes a message, or is gone. In that case its calls
// are failed by whoever reads from it.
func (p *process) send(ctx context.Context, line []byte) {
	if ctx.Err() != nil {
		return
	}
	select {
	case p.input <- line:
	case <-p.exited:
	case <-ctx.Done():
	}
}

// read passes on the messages of the process until it is gone.
func (p *process) read(receive func(*message), tooLarge func()) {
	defer p.os.Stdout.Close()
	eachLine(p.os.Stdout, jsonrpc.MaxMessage, func(line []byte) {
		if len(line) > jsonrpc.MaxMessage {
			tooLarge()
			return
		}
		// In JSON, a bare CR is only ever a space. In an event stream it would end the line.
		if bytes.IndexByte(line, '\r') >= 0 {
			line = bytes.ReplaceAll(line, []byte("\r"), []byte(" "))
		}
		messages, _ := parseMessages(line)
		// Junk without a newline, such as a prompt, can precede a message.
		if start := bytes.IndexByte(line, '{'); messages == nil && start > 0 {
			messages, _ = parseMessages(line[start:])
		}
		if messages == nil {
			p.output.write("stdout", line, time.Now())
		}
		for _, m := range messages {
			receive(m)
		}
	})
	p.os.Stop() // It can answer nothing more. Unless it was told to end, that is a crash.
	<-p.exited
}

func (p *process) stop(reason *ending) {
	if !isClosed(p.exited) && p.stopReason.CompareAndSwap(nil, reason) {
		p.os.Stop()
	}
}

// ending says why a process that has exited did.
func (p *process) ending() *ending { return cmp.Or(p.stopReason.Load(), endCrash) }

// explain is the error for a call that a process did not live to answer.
func (p *process) explain() string {
	if p.ending() == endCrash {
		return "The MCP server " + p.outcome + ". " + endCrash.advice
	}
	return p.ending().advice
}
