package oauth

import (
	"testing"

	"github.com/orglatch/orglatch/caddymodule/internal/resource"
	"github.com/orglatch/orglatch/internal/expect"
)

func TestMetadataOffersOnlyWhatIsTurnedOn(t *testing.T) {
	s := &Server{Table: &resource.Table{Issuer: issuer}}
	offered := func() []bool {
		m := s.serverMetadata()
		return []bool{m.ClientIDMetadataDocumentSupported, m.AuthorizationResponseIssParameterSupported}
	}
	expect.Equal(t, "documents and iss, off", offered(), []bool{false, false})
	s.Documents, s.AdvertiseIss = NewFetcher(publicIssuer), true
	expect.Equal(t, "documents and iss, on", offered(), []bool{true, true})
}
