package fakegithub

import "net/http"

func (s *Server) routes() *http.ServeMux { return http.NewServeMux() }

func (s *Server) seed() {}
