// Package testpg runs a real PostgreSQL for tests, on a free loopback port and in
// a temporary directory.
package testpg

import (
	"database/sql"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	_ "github.com/jackc/pgx/v5/stdlib" // Registers the driver.
)

// Password is the server's one password, which no log may hold.
const Password = "pg-password-of-these-tests"

// Server is a running PostgreSQL.
type Server struct {
	Address   string
	t         testing.TB
	bin, dir  string
	databases atomic.Int32
}

// Start starts a server that stops with the test. An empty address means any
// free port. Without PostgreSQL it fails the test in CI, and skips it elsewhere.
func Start(t testing.TB, address string) *Server {
	t.Helper()
	s := prepare(t, address)
	s.run("initdb", "--username=orglatch", "--auth=password", "--pwfile=password", "--encoding=UTF8", "--no-locale", "--no-sync")
	s.Run()
	return s
}

// prepare makes a server's directory, with no data in it yet.
func prepare(t testing.TB, address string) *Server {
	t.Helper()
	s := &Server{t: t, bin: findBinaries(t), Address: address}
	if address == "" {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		s.check(err)
		s.Address = listener.Addr().String()
		s.check(listener.Close())
	}
	// Not t.TempDir, whose parent another user may not enter.
	dir, err := os.MkdirTemp("", "testpg")
	s.check(err)
	s.dir = dir
	t.Cleanup(func() {
		_, _ = s.command("pg_ctl", "stop", "-m", "immediate").CombinedOutput() // The test may have stopped it.
		_ = os.RemoveAll(dir)
	})
	s.check(os.WriteFile(filepath.Join(dir, "password"), []byte(Password), 0o600))
	if os.Geteuid() == 0 {
		s.check(exec.Command("chown", "-R", "nobody", dir).Run())
	}
	return s
}

func findBinaries(t testing.TB) string {
	t.Helper()
	if path, err := exec.LookPath("initdb"); err == nil {
		// Often only some of PostgreSQL's programs are linked into the PATH.
		if target, err := filepath.EvalSymlinks(path); err == nil {
			return filepath.Dir(target)
		}
	}
	if found, _ := filepath.Glob("/usr/lib/postgresql/*/bin/initdb"); len(found) > 0 {
		return filepath.Dir(found[len(found)-1])
	}
	if os.Getenv("CI") == "true" {
		t.Fatal("PostgreSQL is missing; .ci/run installs it")
	}
	t.Skip("PostgreSQL is missing; .ci/run installs it")
	return ""
}

// Run starts a server that was stopped.
func (s *Server) Run() {
	s.t.Helper()
	_, port, _ := strings.Cut(s.Address, ":")
	s.run("pg_ctl", "start", "--wait", "--log=log", "-o", "-h 127.0.0.1 -p "+port+" -k '' -N 400 -c shared_buffers=16MB")
}

// Stop stops the server as a crash would.
func (s *Server) Stop() {
	s.t.Helper()
	s.run("pg_ctl", "stop", "--wait", "-m", "immediate")
}

// NewDatabase creates an empty database, and returns its connection string.
func (s *Server) NewDatabase() string {
	s.t.Helper()
	name := fmt.Sprintf("test%d", s.databases.Add(1))
	s.exec("CREATE DATABASE " + name)
	return s.dsn(name)
}

func (s *Server) exec(statements ...string) {
	s.t.Helper()
	db, err := sql.Open("pgx", s.dsn("postgres"))
	s.check(err)
	defer db.Close()
	for _, statement := range statements {
		_, err := db.Exec(statement)
		s.check(err)
	}
}

func (s *Server) dsn(database string) string {
	return "postgres://orglatch:" + Password + "@" + s.Address + "/" + database + "?sslmode=disable"
}

func (s *Server) command(program string, args ...string) *exec.Cmd {
	args = append([]string{filepath.Join(s.bin, program), "--pgdata=data"}, args...)
	// PostgreSQL will not run as root.
	if os.Geteuid() == 0 {
		args = append([]string{"setpriv", "--reuid=nobody", "--regid=65534", "--clear-groups"}, args...)
	}
	cmd := exec.Command(args[0], args[1:]...)
	cmd.Dir = s.dir
	return cmd
}

func (s *Server) run(program string, args ...string) {
	s.t.Helper()
	if out, err := s.command(program, args...).CombinedOutput(); err != nil {
		log, _ := os.ReadFile(filepath.Join(s.dir, "log"))
		s.t.Fatalf("%s: %v\n%s\n%s", program, err, out, log)
	}
}

func (s *Server) check(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}
