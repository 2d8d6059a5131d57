package setup

import (
	"bytes"
	"encoding/base64"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"regexp"

	"github.com/orglatch/orglatch/caddymodule/internal/github"
)

// Variables names what the env file sets, in its order.
var Variables = []string{"GITHUB_CLIENT_ID", "GITHUB_CLIENT_SECRET", "GITHUB_WEBHOOK_SECRET", "GITHUB_PRIVATE_KEY"}

// plainValue matches what all readers of env files take alike without quotes.
var plainValue = regexp.MustCompile(`^[A-Za-z0-9+/=._-]+$`)

// probeSize is more than the file will need.
const probeSize = 8 << 10

// envText has one line for each variable, so the key is in base64.
func envText(app github.NewApp) []byte {
	values := []string{app.ClientID, app.ClientSecret, app.WebhookSecret, base64.StdEncoding.EncodeToString([]byte(app.PEM))}
	var text []byte
	for i, name := range Variables {
		text = fmt.Appendf(text, "%s=%s\n", name, values[i])
	}
	return text
}

// checkWritable writes the file and removes it again, so that a setup which is
// killed while it waits leaves nothing behind.
func checkWritable(path string) error {
	if err := create(path, bytes.Repeat([]byte("\n"), probeSize)); err != nil {
		return err
	}
	return os.Remove(path)
}

// create writes a new file that only its owner can read. If anything has that name,
// even a dangling link, its error is fs.ErrExist.
func create(path string, text []byte) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	_, err = file.Write(text)
	err = errors.Join(err, file.Sync(), file.Close())
	if err != nil {
		_ = os.Remove(path) // Half a file would block the next try.
	}
	return err
}

// explainUnwritable is the error for a file that checkWritable has refused.
func explainUnwritable(path string, err error) error {
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%s exists, and may hold a key that GitHub will not show again: give it to protect --envfile, or name a new file with --out", path)
	}
	return fmt.Errorf("there would be nowhere to save the app's key (%w), so nothing was created: name a file that you can write with --out", err)
}
