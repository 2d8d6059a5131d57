package audit

// AllowedJob is Allowed for a job of GitHub Actions. Its series appears with the
// first job, so a gateway with no workflow block has none.
func (m *Metrics) AllowedJob() { m.decisions.WithLabelValues("workflow", "allowed").Inc() }
