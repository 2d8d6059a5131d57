package rig

import (
	"net"
	"net/http"
	"net/http/httputil"
	"sync"
	"sync/atomic"
	"testing"
)

// Fault is what a Relay does to what passes through it.
type Fault int32

// The faults.
const (
	Healthy Fault = iota
	// Stalled holds all data, and lets it go on when it is healthy again.
	Stalled
	// Garbled answers with nonsense.
	Garbled
)

// Relay stands between the gateway and a TCP server.
type Relay struct {
	Address string

	mu      sync.Mutex // guards fault
	changed *sync.Cond
	fault   Fault
}

// StartRelay relays to a loopback server until the test ends.
func StartRelay(t testing.TB, to string) *Relay {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	r := &Relay{Address: listener.Addr().String()}
	r.changed = sync.NewCond(&r.mu)
	t.Cleanup(func() {
		_ = listener.Close()
		r.Set(Healthy)
	})
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			server, err := net.Dial("tcp", to)
			if err != nil {
				_ = client.Close()
				continue
			}
			go r.copy(server, client, false)
			go r.copy(client, server, true)
		}
	}()
	return r
}

// Set changes the fault.
func (r *Relay) Set(fault Fault) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.fault = fault
	r.changed.Broadcast()
}

func (r *Relay) copy(to, from net.Conn, answers bool) {
	defer to.Close()
	for buffer := make([]byte, 1<<15); ; {
		n, err := from.Read(buffer)
		data := buffer[:n]
		r.mu.Lock()
		for r.fault == Stalled {
			r.changed.Wait()
		}
		if r.fault == Garbled && answers {
			data = []byte("HTTP/1.1 200 OK\r\n\r\n<html>This is not the server you wanted</html>")
		}
		r.mu.Unlock()
		if _, writeErr := to.Write(data); err != nil || writeErr != nil {
			return
		}
	}
}

// Cluster is replicas behind a round-robin proxy. As a Stack it is that proxy.
type Cluster struct {
	*Stack
	Replicas []*Stack
}

// PrepareCluster prepares two replicas with the same options, and starts their proxy.
func PrepareCluster(t testing.TB, opts Options) *Cluster {
	t.Helper()
	c := &Cluster{}
	var turn atomic.Int64
	opts.Issuer = Serve(t, &httputil.ReverseProxy{Transport: Plain.Transport, Rewrite: func(r *httputil.ProxyRequest) {
		r.Out.URL.Scheme, r.Out.URL.Host = "http", c.Replicas[turn.Add(1)%2].Address
	}, ErrorHandler: func(w http.ResponseWriter, _ *http.Request, _ error) { w.WriteHeader(http.StatusBadGateway) }}).URL
	first := Prepare(t, opts)
	front := *first
	front.URL = opts.Issuer
	c.Stack, c.Replicas = &front, []*Stack{first, first.Replica()}
	return c
}

// Run starts the replicas at the same moment, and waits until both serve.
func (c *Cluster) Run() {
	c.T.Helper()
	for _, replica := range c.Replicas {
		replica.Launch()
	}
	for _, replica := range c.Replicas {
		replica.Process.AwaitOutput(c.T, "serving initial configuration")
	}
}
