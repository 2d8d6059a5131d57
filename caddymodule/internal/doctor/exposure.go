package doctor

import (
	"encoding/binary"
	"encoding/hex"
	"net"
	"net/netip"
	"os"
	"strconv"
	"strings"
)

// checkExposure warns of an upstream on this machine that others can reach past the
// gateway. It reads Linux's socket tables, and calls nobody. Elsewhere it finds nothing.
func checkExposure(upstream net.Addr) (_ Finding, exposed bool) {
	tcp, ok := upstream.(*net.TCPAddr)
	if !ok || !tcp.IP.IsLoopback() {
		return Finding{}, false
	}
	for _, file := range []string{"/proc/net/tcp", "/proc/net/tcp6"} {
		table, _ := os.ReadFile(file) // A missing table lists nothing.
		if address, found := listenerBeyondLoopback(string(table), tcp.AddrPort().Port()); found {
			return Found(Warn, "the upstream listens on %s, so whoever reaches that port gets past the gateway, and can claim to be any user", address).
				WithFix("Make it listen on 127.0.0.1 only, or close the port with a firewall. For a stdio server, use run in place of a bridge."), true
		}
	}
	return Finding{}, false
}

// listenerBeyondLoopback searches a table whose lines begin "0: 0100007F:1F90 00000000:0000 0A".
func listenerBeyondLoopback(table string, port uint16) (netip.AddrPort, bool) {
	const listening = "0A"
	for line := range strings.Lines(table) {
		fields := strings.Fields(line)
		if len(fields) < 4 || fields[3] != listening {
			continue
		}
		address := parseTableAddress(fields[1])
		if address.IsValid() && address.Port() == port && !address.Addr().IsLoopback() {
			return address, true
		}
	}
	return netip.AddrPort{}, false
}

// parseTableAddress reads an address that is printed as 32-bit words in the machine's byte order.
func parseTableAddress(text string) netip.AddrPort {
	host, portText, _ := strings.Cut(text, ":")
	words, hostErr := hex.DecodeString(host)
	port, portErr := strconv.ParseUint(portText, 16, 16)
	if hostErr != nil || portErr != nil {
		return netip.AddrPort{}
	}
	var octets []byte
	for ; len(words) >= 4; words = words[4:] {
		octets = binary.NativeEndian.AppendUint32(octets, binary.BigEndian.Uint32(words))
	}
	ip, _ := netip.AddrFromSlice(octets)
	return netip.AddrPortFrom(ip.Unmap(), uint16(port))
}
