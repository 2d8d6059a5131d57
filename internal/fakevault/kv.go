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
	versions := s.secrets[key]
	switch strings.Replace(method, http.MethodPost, http.MethodPut, 1) + " " + endpoint {
	case "GET data":
		return read(versions)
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
		delete(s.secrets, key)
	default:
		return refuse(http.StatusMethodNotAllowed, "1 error occurred:\n\t* unsupported operation\n\n")
	}
	return http.StatusNoContent, nil
}

func read(versions []*version) (int, object) {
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
	v := &version{data: data, created: time.Now()}
	if s.opts.DeleteVersionAfter > 0 {
		v.deleted = v.created.Add(s.opts.DeleteVersionAfter)
	}
	s.secrets[key] = append(s.secrets[key], v)
	number := len(s.secrets[key])
	if number > maxVersions {
		s.secrets[key][number-maxVersions-1].data = nil
	}
	return http.StatusOK, success("data", v.metadata(number))
}

// Holding counts the versions that contain text and could be read or undeleted.
func (s *Server) Holding(text string) (n int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, versions := range s.secrets {
		for _, v := range versions {
			if v.data != nil && strings.Contains(fmt.Sprint(v.data), text) {
				n++
			}
		}
	}
	return n
}
