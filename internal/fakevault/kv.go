package fakevault

import (
	"fmt"
	"net/http"
	"strings"
	"time"
)

// maxVersions is the engine's default.
const maxVersions = 10

// version has no data once it is destroyed or pruned.
type version struct {
	data             object
	created, deleted time.Time
}

func (v *version) metadata(number int) object {
	deletion := ""
	if !v.deleted.IsZero() {
		deletion = v.deleted.Format(time.RFC3339Nano)
	}
	return object{"version": number, "created_time": v.created, "deletion_time": deletion, "destroyed": v.data == nil, "custom_metadata": nil}
}

func (s *Server) engine(method, route string, body request) (int, object) {
	endpoint, key, _ := strings.Cut(route, "/")
	if endpoint == s.opts.Deny {
		return denied()
	}
	versions := s.versionsAt(key, time.Now())
	switch strings.Replace(method, http.MethodPost, http.MethodPut, 1) + " " + endpoint {
	case "GET data":
		return read(s.versionsAt(key, time.Now().Add(-s.opts.ReadLag)))
	case "PUT data":
		return s.write(key, body.Data)
	case "DELETE data":
		if len(versions) > 0 {
			versions[len(versions)-1].deleted = time.Now()
		}
	case "PUT destroy":
		if len(body.Versions) == 0 {
			return refuse(http.StatusBadRequest, "no version number provided")
		}
		for _, number := range body.Versions {
			if number >= 1 && number <= len(versions) {
				versions[number-1].data = nil
			}
		}
	case "DELETE metadata":
		versions = nil
	default:
		return refuse(http.StatusMethodNotAllowed, "1 error occurred:\n\t* unsupported operation\n\n")
	}
	s.set(key, versions)
	return http.StatusNoContent, nil
}

// engineV1 has no endpoints: data/ is part of a secret's name.
func (s *Server) engineV1(method, key string, body request) (int, object) {
	versions := s.versionsAt(key, time.Now())
	switch {
	case method == http.MethodGet && len(versions) == 0:
		return refuse(http.StatusNotFound)
	case method == http.MethodGet:
		return http.StatusOK, success("data", versions[0].data)
	case method == http.MethodDelete:
		s.set(key, nil)
	default:
		s.set(key, []version{{data: object{"data": body.Data}}})
	}
	return http.StatusNoContent, nil
}

func (s *Server) describeMount() (int, object) {
	options := object{"version": "2"}
	if s.opts.KV1 {
		options = nil
	}
	return http.StatusOK, success("data", object{"type": "kv", "options": options})
}

func read(versions []version) (int, object) {
	if len(versions) == 0 {
		return refuse(http.StatusNotFound)
	}
	v := versions[len(versions)-1]
	if v.data == nil || !v.deleted.IsZero() && v.deleted.Before(time.Now()) {
		return http.StatusNotFound, success("data", object{"data": nil, "metadata": v.metadata(len(versions))})
	}
	return http.StatusOK, success("data", object{"data": v.data, "metadata": v.metadata(len(versions))})
}

func (s *Server) write(key string, data object) (int, object) {
	if data == nil {
		return refuse(http.StatusBadRequest, "no data provided")
	}
	if s.opts.CASRequired {
		return refuse(http.StatusBadRequest, "check-and-set parameter required for this call")
	}
	v := version{data: data, created: time.Now()}
	if s.opts.DeleteVersionAfter > 0 {
		v.deleted = v.created.Add(s.opts.DeleteVersionAfter)
	}
	versions := append(s.versionsAt(key, time.Now()), v)
	number := len(versions)
	if number > maxVersions {
		versions[number-maxVersions-1].data = nil
	}
	s.set(key, versions)
	return http.StatusOK, success("data", v.metadata(number))
}

// Holding counts the versions that contain text and could be read or undeleted.
func (s *Server) Holding(text string) (n int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for key := range s.history {
		for _, v := range s.versionsAt(key, time.Now()) {
			if v.data != nil && strings.Contains(fmt.Sprint(v.data), text) {
				n++
			}
		}
	}
	return n
}
