package doctor

import (
	"encoding/binary"
	"testing"
)

func TestListenersBeyondLoopback(t *testing.T) {
	if binary.NativeEndian.Uint16([]byte{1, 0}) != 1 {
		t.Skip("the table is that of a little-endian machine")
	}
	const table = `  sl  local_address rem_address   st
   0: 0100007F:0001 00000000:0000 0A
   1: 00000000:0002 00000000:0000 0A
   2: 070200C0:0003 00000000:0000 0A
   3: 070200C0:0004 080200C0:0050 01
   4: 00000000000000000000000000000000:0005 00000000000000000000000000000000:0000 0A
   5: 00000000000000000000000001000000:0006 00000000000000000000000000000000:0000 0A
   6: 0000000000000000FFFF00000100007F:0007 00000000000000000000000000000000:0000 0A
   7: junk:0008 x 0A
`
	want := map[uint16]string{2: "0.0.0.0:2", 3: "192.0.2.7:3", 5: "[::]:5"}
	for port := range uint16(10) {
		address, found := listenerBeyondLoopback(table, port)
		if found != (want[port] != "") || found && address.String() != want[port] {
			t.Errorf("port %d: %v, %v", port, address, found)
		}
	}
}
