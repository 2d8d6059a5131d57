package secrets

import (
	"errors"
	"io/fs"
	"os"
)

// InspectFile is OpenFile for a caller that only reads: it creates, mends and
// removes nothing. It returns ErrNotFound if dir does not exist.
func InspectFile(dir string) (Backend, error) {
	switch _, err := os.ReadDir(dir); {
	case errors.Is(err, fs.ErrNotExist):
		return nil, ErrNotFound
	case err != nil:
		return nil, err
	}
	return fileBackend{dir}, nil
}
