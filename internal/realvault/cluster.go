package realvault

import (
	"fmt"
	"net/http"
	"testing"
)

const nodeConfig = `
	disable_mlock = true
	api_addr      = "http://127.0.0.1:%[1]d"
	cluster_addr  = "https://127.0.0.1:%[2]d"
	listener "tcp" {
		address         = "127.0.0.1:%[1]d"
		cluster_address = "127.0.0.1:%[2]d"
		tls_disable     = true
	}
	storage "raft" {
		path    = %[3]q
		node_id = "node-%[1]d"
		# With the defaults, nodes take half a minute to become voters.
		performance_multiplier       = 1
		autopilot_reconcile_interval = "1s"
		autopilot_update_interval    = "500ms"
	}
`

// StartCluster runs three nodes on Raft storage, with a KV version 2 engine at
// secret/. The first is the active one, and the cluster can lose any.
func StartCluster(t *testing.T) []Server {
	t.Helper()
	nodes := make([]Server, 3)
	for i := range nodes {
		port := 8200 + 10*i
		nodes[i].URL = fmt.Sprint("http://127.0.0.1:", port)
		nodes[i].Kill = run(t, "server", "-config="+writeFile(t, fmt.Sprintf(nodeConfig, port, port+1, t.TempDir())))
	}
	for _, node := range nodes {
		await(t, "a node listened", func() bool { return node.answers(t, "sys/seal-status") })
	}
	keys := nodes[0].Put(t, "sys/init", Object{"secret_shares": 1, "secret_threshold": 1})
	for i := range nodes {
		nodes[i].Token = keys["root_token"].(string)
		if i > 0 {
			nodes[i].Put(t, "sys/storage/raft/join", Object{"leader_api_addr": nodes[0].URL})
		}
		nodes[i].Put(t, "sys/unseal", Object{"key": keys["keys"].([]any)[0]})
		await(t, "the first node was active", func() bool { return nodes[0].answers(t, "sys/health") })
	}
	nodes[0].Put(t, "sys/storage/raft/autopilot/configuration", Object{"server_stabilization_time": "1s"})
	nodes[0].MountKV2(t, "secret", nil)
	await(t, "all nodes voted", func() bool {
		_, reply := nodes[0].Call(t, http.MethodGet, "sys/storage/raft/autopilot/state", nil)
		state, _ := reply["data"].(Object)
		voters, _ := state["voters"].([]any)
		return len(voters) == len(nodes)
	})
	return nodes
}

// Leader returns the URL of the node that s takes for the active one, or "".
func (s Server) Leader(t *testing.T) string {
	_, reply := s.Call(t, http.MethodGet, "sys/leader", nil)
	leader, _ := reply["leader_address"].(string)
	return leader
}
