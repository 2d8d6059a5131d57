package config

import (
	"encoding/base64"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/orglatch/orglatch/internal/expect"
	"github.com/orglatch/orglatch/upstream/fakegithub"
)

func TestPrivateKeyComesFromAnySourceAndIsNeverQuoted(t *testing.T) {
	key, pem := fakegithub.AppKey()
	file := filepath.Join(t.TempDir(), "app.pem")
	expect.NoError(t, os.WriteFile(file, []byte(pem), 0o600))
	t.Setenv("APP_KEY", base64.StdEncoding.EncodeToString([]byte(pem)))
	for _, text := range []string{pem, "{file." + file + "}", "{env.APP_KEY}"} {
		b := &compiler{Config: &Config{}}
		got := b.appKey("private_key", text)
		if len(b.faults) > 0 || !key.Equal(got) {
			t.Errorf("%.20s: %v", text, b.faults)
		}
	}
	for text, want := range map[string]string{pem[:800]: "whole .pem file", file: "not its name", "{env.NO_SUCH_KEY}": "empty or missing"} {
		b := &compiler{Config: &Config{}}
		b.appKey("private_key", text)
		if len(b.faults) != 1 || !strings.Contains(b.faults[0].Error(), want) || strings.Contains(b.faults[0].Error(), pem[40:60]) {
			t.Errorf("%.20s: got %v, want %q", text, b.faults, want)
		}
	}
}
