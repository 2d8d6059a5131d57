package secrets

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
)

// Directory is a folder with one file per secret.
type Directory struct {
	Path string
	// EncryptionKey, if set, encrypts the files, those that are there already too.
	EncryptionKey string
}

func (d Directory) String() string { return d.Path }

// Open implements Place. With a wrong or missing key it changes nothing.
func (d Directory) Open(ctx context.Context, mode Mode) (Backend, error) {
	_, err := os.ReadDir(d.Path)
	absent := errors.Is(err, fs.ErrNotExist)
	switch {
	case absent && mode == ReadOnly:
		return nil, ErrNotFound
	case err != nil && !absent:
		return nil, fmt.Errorf("reading the secrets directory, which the gateway's user must own: %w", err)
	}
	if absent {
		_ = makePrivate(d.Path) // If this fails, so does prepare, which says why.
	}
	files := fileBackend{dir: d.Path}
	files.opened, _ = os.Stat(d.Path)
	if d.EncryptionKey != "" {
		return openEncrypted(ctx, files, d.EncryptionKey, mode)
	}
	plain := plainFiles{files}
	if err := plain.refuseIfEncrypted(); err != nil {
		return nil, err
	}
	if mode == ReadWrite {
		if err := files.prepare(); err != nil {
			return nil, err
		}
	}
	return plain, nil
}

var errKeyMissing = errors.New("the secrets are encrypted, and the config has no key: add encryption_key to the block of secrets file")

// plainFiles stops when another config or replica has encrypted the directory.
type plainFiles struct{ fileBackend }

func (p plainFiles) refuseIfEncrypted() error {
	if _, err := os.Stat(p.path(keyCheckName)); err == nil {
		return errKeyMissing
	}
	return nil
}

func (p plainFiles) Get(ctx context.Context, name string) ([]byte, error) {
	value, err := p.fileBackend.Get(ctx, name)
	if isEncrypted(value) {
		return nil, errKeyMissing
	}
	return value, err
}

func (p plainFiles) Put(ctx context.Context, name string, value []byte) error {
	if err := p.refuseIfEncrypted(); err != nil {
		return err
	}
	return p.fileBackend.Put(ctx, name, value)
}

func (p plainFiles) Delete(ctx context.Context, name string) error {
	if err := p.refuseIfEncrypted(); err != nil {
		return err
	}
	return p.fileBackend.Delete(ctx, name)
}
