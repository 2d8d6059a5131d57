package doctor

import (
	"context"
	"net/http"
	"strconv"
	"time"
)

const (
	tolerableSkew = 30 * time.Second
	fatalSkew     = 5 * time.Minute
)

func (w *walk) reachable(ctx context.Context) Finding {
	w.first, w.firstErr = send(ctx, w.Transport, newRequest(http.MethodPost, w.URL))
	switch {
	case w.firstErr == nil:
		return Found(OK, "%s answers", shown(w.URL))
	case isTLS(w.firstErr):
		return Found(OK, "%s takes connections", w.URL.Host)
	}
	return explain(w.firstErr)
}

func (w *walk) certificate() Finding {
	switch {
	case isTLS(w.firstErr):
		return explain(w.firstErr)
	case inTheClear(w.URL):
		return Found(Warn, "plain HTTP carries tokens in the clear, and hosted clients refuse it").WithFix("Serve it over HTTPS.")
	case w.URL.Scheme == "http":
		return Found(Skipped, "plain HTTP on loopback")
	case w.first == nil || w.first.TLS == nil:
		return Found(Skipped, "needs an answer")
	}
	// Relative to its life, since some certificates last only hours.
	leaf := w.first.TLS.PeerCertificates[0]
	until := leaf.NotAfter.UTC().Format(time.RFC3339)
	if time.Until(leaf.NotAfter) < min(leaf.NotAfter.Sub(leaf.NotBefore)/6, 14*24*time.Hour) {
		return Found(Warn, "the certificate expires soon, at %s", until).WithFix("Renew it. If that is automatic, the server's log says why it has not happened.")
	}
	return Found(OK, "the certificate is trusted here, and valid until %s", until)
}

func (w *walk) clock() Finding {
	replies := []*reply{w.first}
	if w.serverDoc != nil {
		replies = append(replies, w.serverDoc.reply)
	}
	found := Found(Skipped, "the server sends no Date header")
	for _, r := range replies {
		date, err := http.ParseTime(r.Header.Get("Date"))
		if err != nil {
			continue
		}
		// Caches differ in whether they keep the first Date, so the nearer reading counts.
		age, _ := strconv.Atoi(r.Header.Get("Age"))
		skew := min(r.received.Sub(date).Abs(), r.received.Sub(date.Add(time.Duration(age)*time.Second)).Abs())
		if skew > tolerableSkew {
			status := Warn
			if skew > fatalSkew && r == w.first { // A document may be from a cache that sends no Age.
				status = Fail
			}
			return Found(status, "the clocks of %s and this machine are %s apart, so tokens may seem expired or not valid yet", r.Request.URL.Host, skew.Round(time.Second)).
				WithFix("Turn on time synchronization (NTP) on whichever is wrong.")
		}
		found = Found(OK, "within %s of this machine's", tolerableSkew)
	}
	return found
}
