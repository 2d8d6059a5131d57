package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"strings"
)

// checkEncoding names the cause when the config file that args lead to was saved
// in a form that Caddy would reject with a puzzling message.
func checkEncoding(args []string) error {
	path := configPath(args)
	// Reading a pipe would use it up. Caddy reports a missing file itself.
	if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() {
		text, _ := os.ReadFile(path)
		return explainEncoding(path, text)
	}
	return nil
}

// configPath returns the config file that a command line will read, or "".
func configPath(args []string) (path string) {
	if len(args) == 0 {
		return ""
	}
	switch args[0] {
	case "run", "start", "reload", "validate", "adapt":
		path = "Caddyfile"
	case "doctor": // It reads none by default.
	default:
		return ""
	}
	for i, arg := range args {
		name, value, joined := strings.Cut(arg, "=")
		if name != "--config" && name != "-c" {
			continue
		}
		path = value
		if !joined && i+1 < len(args) {
			path = args[i+1]
		}
	}
	return path
}

func explainEncoding(path string, text []byte) error {
	rest, marked := bytes.CutPrefix(text, []byte("\ufeff"))
	switch {
	case bytes.HasPrefix(text, []byte{0xff, 0xfe}), bytes.HasPrefix(text, []byte{0xfe, 0xff}):
		return fmt.Errorf("%s is in UTF-16: save it as UTF-8", path)
	case marked && json.Valid(rest):
		return fmt.Errorf("%s starts with a byte-order mark, which JSON does not allow: save it as UTF-8 without one", path)
	}
	return nil
}
