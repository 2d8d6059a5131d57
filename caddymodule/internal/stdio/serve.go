package stdio

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/json"
	"net/http"
	"slices"
	"sync"
	"unicode/utf8"

	"github.com/orglatch/orglatch/caddymodule/internal/gate"
	"github.com/orglatch/orglatch/caddymodule/internal/jsonrpc"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
)

const (
	// maxBatch is for 2025-03-26, the one revision with batches.
	maxBatch = 100
	// firstLegacy is MCP's oldest revision.
	firstLegacy = "2024-10-07"
)

// Serve answers a request that the gate has let in, or returns a refusal.
func (srv *Server) Serve(w http.ResponseWriter, r *http.Request, caller gate.Admission) error {
	version := r.Header.Get(versionHeader)
	inSession := r.Header.Get(sessionHeader) != "" || version != "" && version < firstModern
	switch {
	case r.Method == http.MethodPost:
		return srv.post(w, r, caller)
	case r.Method == http.MethodGet && inSession:
		return srv.get(w, r, caller)
	case r.Method == http.MethodDelete && inSession:
		return srv.delete(w, r, caller)
	}
	w.Header().Set("Allow", http.MethodPost)
	return refusal.New(refusal.WrongMethod, "wrong_method", "This is an MCP server that speaks Streamable HTTP. POST a JSON-RPC message; GET and DELETE need an Mcp-Session-Id.")
}

// named returns the session that a legacy request names.
func (srv *Server) named(r *http.Request, caller gate.Admission) (_ *session, release func(), _ error) {
	id, version := r.Header.Get(sessionHeader), r.Header.Get(versionHeader)
	if id == "" {
		return nil, nil, refusal.New(refusal.Malformed, "no_session_id", "The request has no Mcp-Session-Id. Send initialize first, and then the ID from its reply with each request.")
	}
	if version != "" && (version < firstLegacy || version >= firstModern) {
		return nil, nil, refusal.New(refusal.Malformed, "bad_version", "MCP-Protocol-Version names no revision that has sessions. Send the one from the reply to initialize.")
	}
	return srv.find(id, caller)
}

func (srv *Server) get(w http.ResponseWriter, r *http.Request, caller gate.Admission) error {
	s, release, err := srv.named(r, caller)
	if err != nil {
		return err
	}
	release()
	out := newReply(w, r)
	out.stream.takesEvents, out.awaited = true, 1 // No response ever comes.
	defer out.stream.close()
	s.listen(out.stream)
	out.send(nil)
	for _, line := range s.takeBacklog() {
		out.send(line)
	}
	out.run(r.Context(), s.ended)
	return nil
}

func (srv *Server) delete(w http.ResponseWriter, r *http.Request, caller gate.Admission) error {
	s, release, err := srv.named(r, caller)
	if err != nil {
		return err
	}
	release()
	for _, p := range srv.end(s, endDeleted) {
		<-p.exited
	}
	w.WriteHeader(http.StatusNoContent)
	return nil
}

func (srv *Server) post(w http.ResponseWriter, r *http.Request, caller gate.Admission) error {
	body, err := refusal.ReadBody(w, r, jsonrpc.MaxMessage)
	if err != nil {
		return err
	}
	out := newReply(w, r)
	messages, problem := out.read(r.Header, body)
	if problem != nil {
		reject(w, nil, problem)
		return nil
	}
	switch first := messages[0]; {
	case isModern(r.Header, first):
		return srv.postModern(out, r, first, caller)
	case first.method == methodInitialize && first.isRequest() && r.Header.Get(sessionHeader) == "":
		return srv.initialize(out, r, messages, caller)
	}
	s, release, err := srv.named(r, caller)
	if err != nil {
		return err
	}
	defer release()
	return srv.exchange(out, r, s, messages, caller)
}

// read parses a body into messages that each fit on one line.
func (out *reply) read(h http.Header, body []byte) (messages []*message, _ *jsonrpc.Error) {
	if problem := jsonrpc.CheckEncoding(h); problem != nil {
		return nil, problem
	}
	var compact bytes.Buffer
	if !utf8.Valid(body) || json.Compact(&compact, body) != nil {
		return nil, &jsonrpc.Error{Code: codeParse, Message: "The body is not one JSON value in UTF-8. Send one JSON-RPC message."}
	}
	messages, out.batch = parseMessages(compact.Bytes())
	if len(messages) == 0 || len(messages) > maxBatch || out.batch && isModern(h, messages[0]) {
		return nil, &jsonrpc.Error{Code: codeInvalidRequest, Message: `The body is not a JSON-RPC message. Send one object with "jsonrpc": "2.0" and a method.`}
	}
	// A stdio server drops such a request without a word, and its client would wait for ever.
	if slices.ContainsFunc(messages, (*message).isMalformedRequest) {
		return nil, &jsonrpc.Error{Code: codeInvalidRequest, Message: "A request's id must be a string or a number, and its params and their _meta must be objects."}
	}
	return messages, nil
}

func (srv *Server) initialize(out *reply, r *http.Request, messages []*message, caller gate.Admission) error {
	if _, err := srv.opts.Program.commandFor(caller); err != nil {
		return err // Before any other session has to make room.
	}
	s, release, err := srv.open(newSession(rand.Text(), caller), caller)
	if err != nil {
		return err
	}
	defer release()
	out.session = s.id
	err = srv.exchange(out, r, s, messages, caller)
	// A client that got no session would never end it.
	if err != nil || out.awaited > 0 || out.code != 0 {
		srv.end(s, endUnused)
		return err
	}
	srv.noteInitialized()
	return nil
}

func (srv *Server) postModern(out *reply, r *http.Request, m *message, caller gate.Admission) error {
	out.modern = true
	if srv.knownEra() == legacyOnly {
		return notModern()
	}
	if problem := checkModern(r.Header, m); problem != nil {
		reject(out.w, m.id(), problem)
		return nil
	}
	if m.method == methodCancelled && !m.isRequest() {
		// In this era a client cancels by hanging up. The ID could by now be that of a
		// call from another client with the same credential.
		out.w.WriteHeader(http.StatusAccepted)
		return nil
	}
	fresh := newSession(caller.UserID+" "+caller.Credential, caller)
	fresh.modern = true
	s, release, err := srv.open(fresh, caller)
	if err != nil {
		return err
	}
	defer release()
	if m.method == jsonrpc.CallTool {
		s.mu.Lock()
		mirrored := s.mirrored[m.params.text("name")]
		s.mu.Unlock()
		if problem := checkMirrored(r.Header, m, mirrored); problem != nil {
			reject(out.w, m.id(), problem)
			return nil
		}
	}
	if m.method == methodListen {
		out.onceSent = release // A subscription is no work that must be waited for.
	}
	return srv.exchange(out, r, s, []*message{m}, caller)
}

// exchange passes messages to the session's process, and its responses back.
func (srv *Server) exchange(out *reply, r *http.Request, s *session, messages []*message, caller gate.Admission) error {
	ctx, cancel := context.WithCancel(r.Context())
	defer cancel()
	defer s.leave(out.stream)
	p, err := srv.processFor(ctx, s, caller)
	if err != nil {
		return err
	}
	for _, m := range messages {
		if m.isRequest() {
			out.awaited++
		}
	}
	if out.awaited > 0 && out.stream.takesEvents && out.session == "" {
		for _, line := range s.takeBacklog() {
			out.send(line)
		}
	}
	forwardAll := func() {
		for _, m := range messages {
			s.forward(ctx, p, m, out.stream)
		}
		if out.onceSent != nil {
			out.onceSent()
		}
	}
	if out.awaited == 0 {
		forwardAll()
		out.w.WriteHeader(http.StatusAccepted)
		return nil
	}
	// A process may not read on until what it has written is taken, so both go on at once.
	var forwarding sync.WaitGroup
	forwarding.Go(forwardAll)
	if out.run(ctx, nil) {
		out.finish()
	} else {
		cancel()
	}
	forwarding.Wait()
	return nil
}
