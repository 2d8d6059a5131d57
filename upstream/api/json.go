package api

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
)

const maxBodyBytes = 64 << 10

// A refusal is an error whose text is meant for the caller.
type refusal struct {
	status      int
	Code        string `json:"error"`
	Description string `json:"error_description"`
	Field       string `json:"field,omitempty"`
}

func (e *refusal) Error() string { return e.Description }

// badInput blames one field of the request, or "body" for the whole of it.
func badInput(field, description string) error {
	return &refusal{status: http.StatusBadRequest, Code: "invalid_request", Description: description, Field: field}
}

// readJSON decodes the request's body into the struct at v. Its errors are refusals.
func readJSON(w http.ResponseWriter, r *http.Request, v any) error {
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxBodyBytes))
	if _, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return &refusal{
			status:      http.StatusRequestEntityTooLarge,
			Code:        "request_too_large",
			Description: fmt.Sprintf("The body must be at most %d KiB.", maxBodyBytes>>10),
		}
	}
	if err != nil {
		return badInput("body", "The body did not arrive in full.")
	}
	err = json.Unmarshal(body, v)
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok && wrong.Field != "" {
		return badInput(wrong.Field, fmt.Sprintf("The field %s must be a %s.", wrong.Field, wrong.Type.Kind()))
	}
	if err != nil {
		return badInput("body", "The body must be one JSON object.")
	}
	return nil
}

func writeJSON(w http.ResponseWriter, status int, v any) {
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(v) // It fails only when the client has gone.
}

// writeError sends a refusal as it is. Any other error goes to the log, and
// the caller learns only that there was one.
func writeError(w http.ResponseWriter, r *http.Request, err error) {
	answer, ok := errors.AsType[*refusal](err)
	if !ok {
		if r.Context().Err() == nil {
			slog.Error("API request failed", "method", r.Method, "path", r.URL.Path, "error", err)
		}
		answer = &refusal{
			status:      http.StatusInternalServerError,
			Code:        "server_error",
			Description: "The API failed. Try again; the cause is in its log.",
		}
	}
	writeJSON(w, answer.status, answer)
}
