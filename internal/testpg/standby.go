package testpg

// StartStandby starts a read-only copy of s that follows it by streaming replication.
// An empty address means any free port.
func (s *Server) StartStandby(address string) *Server {
	s.t.Helper()
	standby := prepare(s.t, address)
	standby.run("pg_basebackup", "--dbname="+s.dsn("postgres"), "--write-recovery-conf", "--checkpoint=fast", "--no-sync")
	standby.Run()
	return standby
}

// Promote makes a standby writable.
func (s *Server) Promote() {
	s.t.Helper()
	s.run("pg_ctl", "promote", "--wait")
}

// TurnReadOnly refuses writes from now on but keeps every connection open, as a
// managed server does at a switchover or with a full disk.
func (s *Server) TurnReadOnly() {
	s.t.Helper()
	s.exec("ALTER SYSTEM SET default_transaction_read_only = on", "SELECT pg_reload_conf()")
}

// AwaitReplay waits until a standby has all that s has written so far.
func (s *Server) AwaitReplay() {
	s.t.Helper()
	s.exec(`SET statement_timeout = '60s'; DO $$
		DECLARE written pg_lsn := pg_current_wal_lsn();
		BEGIN
			WHILE NOT EXISTS (SELECT FROM pg_stat_replication WHERE replay_lsn >= written) LOOP
				PERFORM pg_sleep(0.05), pg_stat_clear_snapshot();
			END LOOP;
		END $$`)
}
