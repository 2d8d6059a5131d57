package command

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/caddyserver/caddy/v2"
)

// A protect that runs a program has its admin API on a socket, named after its issuer.
// The other commands look for it in the same place.

// packageSocket is the admin socket in the Caddyfile of the .deb and the .rpm.
const packageSocket = "/run/orglatch/admin.sock"

// maxSocketPath is the lowest limit of any system, that of macOS.
const maxSocketPath = 103

func shortDigest(text string) string {
	digest := sha256.Sum256([]byte(text))
	return hex.EncodeToString(digest[:6])
}

func socketName(issuer string) string { return shortDigest(issuer) + ".sock" }

// socketDir is in Caddy's data directory, unless that path cannot be part of an admin address.
func socketDir() string {
	dir, err := filepath.Abs(filepath.Join(caddy.AppDataDir(), "orglatch", "admin"))
	if err != nil || len(filepath.Join(dir, socketName(""))) > maxSocketPath || strings.ContainsAny(dir, "{}|\\") {
		// Not $TMPDIR, which may be as long, and differs between a service and a shell.
		return "/tmp/orglatch-" + shortDigest(fmt.Sprint(os.Geteuid(), dir))
	}
	return dir
}

// makeSocketDir returns the directory, once it exists and is this account's alone.
func makeSocketDir() (string, error) {
	const fix = "or name another socket, as in CADDY_ADMIN=unix//run/orglatch/admin.sock"
	dir := socketDir()
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return "", fmt.Errorf("the admin socket needs a directory (%w): allow that, %s", err, fix)
	}
	if !isPrivateDir(dir) {
		return "", fmt.Errorf("%s is not a directory of this account with mode 0700, so it cannot hold the admin socket: remove it, %s", dir, fix)
	}
	return dir, nil
}

// isListening tells a socket in use from one that an ended process has left.
func isListening(socket string) bool {
	conn, err := net.DialTimeout("unix", socket, time.Second)
	if err != nil {
		return false
	}
	_ = conn.Close()
	return true
}

// knownSockets returns the admin addresses that can be found without a config. A protect
// with the issuer, if one is given, is the only one.
func knownSockets(issuer string) []string {
	addresses := runningProtects(issuer)
	if (issuer == "" || len(addresses) == 0) && isListening(packageSocket) {
		addresses = append(addresses, "unix/"+packageSocket)
	}
	return addresses
}

// runningProtects returns the admin addresses of this account's protects, or only of
// the one with that issuer.
func runningProtects(issuer string) (addresses []string) {
	dir := socketDir()
	if !isPrivateDir(dir) {
		return nil
	}
	entries, _ := os.ReadDir(dir) // What cannot be listed cannot be called.
	for _, entry := range entries {
		socket := filepath.Join(dir, entry.Name())
		wanted := issuer == "" || entry.Name() == socketName(strings.TrimSuffix(issuer, "/"))
		if wanted && isListening(socket) {
			addresses = append(addresses, "unix/"+socket)
		}
	}
	return addresses
}
