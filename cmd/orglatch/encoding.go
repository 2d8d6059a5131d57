package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"strings"
)

// checkEncoding names the cause when the config file that args lead to was saved
// in a form that Caddy would reject with a puzzling message.
func checkEncoding(args []string) error {
	if len(args) == 0 || !slices.Contains([]string{"run", "start", "reload", "validate", "adapt", "doctor"}, args[0]) {
		return nil
	}
	path := ""
	if args[0] != "doctor" {
		path = "Caddyfile"
	}
	for i, arg := range args {
		if name, value, joined := strings.Cut(arg, "="); name == "--config" || name == "-c" {
			if path = value; !joined && i+1 < len(args) {
				path = args[i+1]
			}
		}
	}
	// Reading a pipe would use it up. Caddy reports a missing file itself.
	if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() {
		text, _ := os.ReadFile(path)
		return explainEncoding(path, text)
	}
	return nil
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
