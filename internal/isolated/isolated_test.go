package isolated

import (
	"net"
	"os"
	"testing"

	"github.com/orglatch/orglatch/internal/expect"
)

func TestEnter(t *testing.T) {
	t.Run("a name (with signs)", func(t *testing.T) {
		network, _ := os.Readlink("/proc/self/ns/net") // Without it, Enter skips.
		if !Enter(t, "OUTER_NETWORK="+network) {
			return
		}
		outer := os.Getenv("OUTER_NETWORK")
		if outer == "" || outer == network {
			t.Errorf("the network is %q inside and %q outside", network, outer)
		}

		listener, err := net.Listen("tcp", "127.0.0.1:0")
		expect.NoError(t, err)
		defer listener.Close()
		conn, err := net.Dial("tcp", listener.Addr().String())
		expect.NoError(t, err)
		expect.NoError(t, conn.Close())

		cmd := Command(t, "env")
		out, err := cmd.Output()
		expect.NoError(t, err)
		expect.Equal(t, "the environment", string(out), "HOME="+cmd.Dir+"\n")
	})
}
