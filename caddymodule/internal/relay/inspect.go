package relay

import "encoding/json"

// ProxyJSON returns the reverse_proxy that Load would make, for a check that loads nothing.
func (s Spec) ProxyJSON() json.RawMessage { return s.config }
