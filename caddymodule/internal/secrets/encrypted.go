package secrets

import (
	"bytes"
	"context"
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"regexp"
)

// MinKeyLength is the fewest characters in a Directory's EncryptionKey.
const MinKeyLength = 32

const (
	// An encrypted file is the header, a nonce, and the value under AES-256-GCM.
	// The key is derived from the operator's with HKDF-SHA256. The header and the
	// secret's name are authenticated too, so one user's file cannot pass for another's.
	encryptedPrefix = "orglatch-encrypted-"
	encryptedHeader = encryptedPrefix + "v1\n"
	// keyCheckName is a file that tells a wrong key from a damaged secret.
	keyCheckName = "encryption--check"
)

var secretName = regexp.MustCompile(`^[a-z0-9-]{1,127}$`)

func isEncrypted(content []byte) bool { return bytes.HasPrefix(content, []byte(encryptedPrefix)) }

// isPlain recognizes what Store writes. Other files are damaged or not ours.
func isPlain(content []byte) bool { return bytes.HasPrefix(content, []byte(`{"version":`)) }

type encryptedFiles struct {
	fileBackend
	aead cipher.AEAD
	mode Mode
}

func openEncrypted(ctx context.Context, files fileBackend, key string, mode Mode) (Backend, error) {
	derived, err := hkdf.Key(sha256.New, []byte(key), nil, encryptedHeader, 32)
	if err != nil {
		return nil, err
	}
	block, err := aes.NewCipher(derived)
	if err != nil {
		return nil, err
	}
	aead, err := cipher.NewGCMWithRandomNonce(block)
	if err != nil {
		return nil, err
	}
	e := encryptedFiles{files, aead, mode}
	plain, sample, err := e.survey()
	if err != nil {
		return nil, err
	}
	if sample != "" {
		if _, err := e.Get(ctx, sample); err != nil {
			return nil, fmt.Errorf("%s: %w", sample, err)
		}
	}
	if mode == ReadOnly {
		return e, nil
	}
	if err := files.prepare(); err != nil {
		return nil, err
	}
	// The check file goes first, since it stops writers that have no key.
	if sample != keyCheckName {
		if err := e.Put(ctx, keyCheckName, nil); err != nil {
			return nil, err
		}
	}
	for _, name := range plain {
		if err := e.encryptInPlace(ctx, name); err != nil {
			return nil, err
		}
	}
	return e, nil
}

// survey lists the secrets that are not encrypted yet, and names an encrypted
// sample to try the key on, if there is one.
func (e encryptedFiles) survey() (plain []string, sample string, _ error) {
	entries, err := os.ReadDir(e.dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, "", err
	}
	for _, entry := range entries {
		name := entry.Name()
		if !entry.Type().IsRegular() || !secretName.MatchString(name) {
			continue
		}
		content, err := os.ReadFile(e.path(name))
		switch {
		case err != nil && !errors.Is(err, fs.ErrNotExist):
			return nil, "", err
		case name == keyCheckName || sample == "" && isEncrypted(content):
			sample = name
		case isPlain(content):
			plain = append(plain, name)
		}
	}
	return plain, sample, nil
}

// encryptInPlace reads the file anew, since a replica may have got there first.
func (e encryptedFiles) encryptInPlace(ctx context.Context, name string) error {
	content, err := e.fileBackend.Get(ctx, name)
	switch {
	case isPlain(content):
		return e.Put(ctx, name, content)
	case errors.Is(err, ErrNotFound):
		return nil
	default:
		return err
	}
}

func (e encryptedFiles) Get(ctx context.Context, name string) ([]byte, error) {
	content, err := e.fileBackend.Get(ctx, name)
	if err != nil {
		return nil, err
	}
	sealed, known := bytes.CutPrefix(content, []byte(encryptedHeader))
	switch {
	case isPlain(content) && e.mode == ReadOnly:
		return content, nil // The next start encrypts it.
	case isPlain(content):
		return nil, errors.New("it is not encrypted: if you put it there, restart the gateway to have it encrypted")
	case !known && isEncrypted(content):
		return nil, errors.New("its encryption is of a format that this release does not know: run a newer orglatch")
	}
	value, err := e.aead.Open(nil, nil, sealed, []byte(encryptedHeader+name))
	if err != nil || !known {
		return nil, errors.New("encryption_key does not decrypt it, and it was left as it is: set the key that it was written with, or if that is this one, restore the file from a backup")
	}
	return value, nil
}

func (e encryptedFiles) Put(ctx context.Context, name string, value []byte) error {
	return e.fileBackend.Put(ctx, name, e.aead.Seal([]byte(encryptedHeader), nil, value, []byte(encryptedHeader+name)))
}
