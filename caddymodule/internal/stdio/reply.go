package stdio

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/jsonrpc"
)

// keepAlive is how often a silent stream gets a comment, so that no proxy closes it.
const keepAlive = 15 * time.Second

// reply writes a stream's messages as plain JSON if only responses come, and as an
// event stream otherwise.
type reply struct {
	w             http.ResponseWriter
	stream        *stream
	modern, batch bool
	takesJSON     bool
	// awaited counts the responses that are yet to come.
	awaited   int
	streaming bool
	// held are the responses so far, while it is not streaming.
	held [][]byte
	// code is the error of the latest response, or 0.
	code int
	// session is the ID of the session that this request opens, or "".
	session string
	// onceSent, if set, is called when the process has been sent the request.
	onceSent func()
}

func newReply(w http.ResponseWriter, r *http.Request) *reply {
	accept := strings.ToLower(strings.Join(r.Header["Accept"], ","))
	anything := accept == "" || strings.Contains(accept, "*/*")
	out := &reply{w: w, stream: newStream()}
	out.stream.takesEvents = anything || strings.Contains(accept, "text/event-stream")
	out.takesJSON = anything || strings.Contains(accept, "application/json") || !out.stream.takesEvents
	return out
}

// run passes messages on until all responses have come, or done is closed. It
// reports whether they have.
func (out *reply) run(ctx context.Context, done <-chan struct{}) bool {
	ticker := time.NewTicker(keepAlive)
	defer ticker.Stop()
	for out.awaited > 0 {
		select {
		case e := <-out.stream.events:
			out.take(e)
		case <-ticker.C:
			if out.stream.takesEvents {
				out.send(nil)
			}
		case <-out.stream.closed:
			return false
		case <-done:
			return false
		case <-ctx.Done():
			return false
		}
	}
	return true
}

func (out *reply) take(e event) {
	if e.final {
		out.awaited--
		out.code = e.code
	}
	switch {
	case e.line == nil:
	case e.final && !out.streaming:
		out.held = append(out.held, e.line)
	default:
		out.send(e.line)
	}
}

// send writes one event, or a comment for nil. A write that fails ends the request's context.
func (out *reply) send(line []byte) {
	if !out.streaming {
		out.streaming = true
		out.nameSession()
		h := out.w.Header()
		h.Set("Content-Type", "text/event-stream")
		h.Set("Cache-Control", "no-cache, no-transform")
		h.Set("X-Accel-Buffering", "no")
		for _, held := range out.held {
			out.send(held)
		}
	}
	defer limitWrite(out.w)()
	if line == nil {
		_, _ = io.WriteString(out.w, ": keep-alive\n\n")
	} else {
		_, _ = out.w.Write(slices.Concat([]byte("event: message\ndata: "), line, []byte("\n\n")))
	}
	_ = http.NewResponseController(out.w).Flush()
}

func (out *reply) nameSession() {
	if out.session != "" && out.code == 0 {
		out.w.Header().Set(sessionHeader, out.session)
		out.session = ""
	}
}

// finish sends the responses that were held back.
func (out *reply) finish() {
	out.nameSession()
	switch {
	case out.streaming:
	case len(out.held) == 0 && !out.stream.takesEvents: // It was cancelled.
		out.w.WriteHeader(http.StatusAccepted)
	case len(out.held) == 0, !out.takesJSON && out.status() == http.StatusOK:
		out.send(nil)
	case out.batch:
		writeJSON(out.w, http.StatusOK, slices.Concat([]byte("["), bytes.Join(out.held, []byte(",")), []byte("]")))
	default:
		writeJSON(out.w, out.status(), out.held[0])
	}
}

// status follows the modern transport, in which some errors have a status of their own.
func (out *reply) status() int {
	switch {
	case !out.modern:
	case out.code == codeNoMethod:
		return http.StatusNotFound
	case out.code == codeHeaderMismatch, out.code == codeNoCapability, out.code == codeBadVersion:
		return http.StatusBadRequest
	}
	return http.StatusOK
}

// limitWrite keeps a client that has stopped reading from holding its process for ever.
func limitWrite(w http.ResponseWriter) (lift func()) {
	const limit = 5 * time.Minute
	controller := http.NewResponseController(w)
	_ = controller.SetWriteDeadline(time.Now().Add(limit))
	return func() { _ = controller.SetWriteDeadline(time.Time{}) }
}

func writeJSON(w http.ResponseWriter, status int, body []byte) {
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Content-Length", strconv.Itoa(len(body)))
	w.WriteHeader(status)
	defer limitWrite(w)()
	_, _ = w.Write(body) // A failed write means that the caller has left.
}

// reject answers a request that breaks the transport's rules.
func reject(w http.ResponseWriter, id json.RawMessage, problem *jsonrpc.Error) {
	writeJSON(w, http.StatusBadRequest, failure(id, problem.Code, problem.Message))
}
