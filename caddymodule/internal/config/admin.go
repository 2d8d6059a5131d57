package config

import (
	"strconv"
	"strings"

	"github.com/caddyserver/caddy/v2"
)

// IsPrivateSocket is true of an admin address that is a socket file which only its
// owner may use, as is Caddy's default for one. An abstract socket has no owner.
func IsPrivateSocket(listen string) bool {
	address, err := caddy.ParseNetworkAddress(listen)
	if err != nil || !address.IsUnixNetwork() || strings.IndexAny(address.Host, "@\x00") == 0 {
		return false
	}
	_, mode, hasMode := strings.Cut(address.Host, "|")
	bits, err := strconv.ParseUint(mode, 8, 32)
	return !hasMode || err == nil && bits&0o022 == 0
}
