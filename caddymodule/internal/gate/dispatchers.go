package gate

import (
	"slices"

	"go.uber.org/zap"

	"github.com/orglatch/orglatch/caddymodule/internal/jsonrpc"
	"github.com/orglatch/orglatch/caddymodule/internal/resource"
)

// warnOfDispatchers looks through a message that may be a tool list. It warns once
// per resource and config.
func (x *exchange) warnOfDispatchers(message []byte) {
	g := x.gate
	if _, warned := g.warnedOfDispatchers.Load(x.resource); warned || g.Log == nil {
		return
	}
	open := slices.DeleteFunc(jsonrpc.Dispatchers(message), func(tool string) bool {
		return slices.ContainsFunc(x.resource.Tools, func(rule *resource.ToolRule) bool { return rule.Covers(tool) })
	})
	if len(open) == 0 {
		return
	}
	if _, warned := g.warnedOfDispatchers.LoadOrStore(x.resource, true); !warned {
		g.Log.Warn("this server has a tool that seems to call other tools, and no tool rule restricts it. Rules go by name, so a user can reach a denied tool through it: name it in a tool rule too, or turn it off in the server",
			zap.String("resource", x.resource.URL), zap.Strings("tools", open))
	}
}
