package refusal

import (
	"errors"
	"io"
	"net/http"
)

// ReadBody returns the request's body, or the refusal for one that is cut short
// or longer than limit.
func ReadBody(w http.ResponseWriter, r *http.Request, limit int64) ([]byte, error) {
	if r.ContentLength > limit {
		return nil, tooLarge(limit)
	}
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, limit))
	if _, tooLong := errors.AsType[*http.MaxBytesError](err); tooLong {
		return nil, tooLarge(limit)
	}
	if err != nil {
		return nil, New(Malformed, "bad_body", "The request body could not be read. Send it again.")
	}
	return body, nil
}

func tooLarge(limit int64) error {
	return New(TooLarge, "too_large", "The request body is larger than %d KiB. Send a smaller one.", limit>>10)
}
