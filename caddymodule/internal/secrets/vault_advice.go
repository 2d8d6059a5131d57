package secrets

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
)

// advisedError is a failure with the next step for the operator.
type advisedError struct {
	cause  error
	advice string
}

func (e advisedError) Error() string { return e.cause.Error() + ". " + e.advice }
func (e advisedError) Unwrap() error { return e.cause }

// advise adds advice to err, unless err has some: whoever was closer to the
// failure knew more about it.
func advise(err error, format string, args ...any) error {
	_, advised := errors.AsType[advisedError](err)
	if err == nil || advised {
		return err
	}
	return advisedError{err, fmt.Sprintf(format, args...)}
}

// adviseOnConnection is for a request that got no reply.
func adviseOnConnection(err error) error {
	_, wrongName := errors.AsType[x509.HostnameError](err)
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	switch {
	case wrongName:
		return advise(err, "Write the address with a name that Vault's certificate has")
	case untrusted:
		return advise(err, "Check that Vault's certificate is in date, and set ca_file to the certificate of the authority that signed it")
	}
	return advise(err, "Check the address, and that Vault is running")
}
