// Command quickchild is a stdio MCP server that does as little as it can, so that a
// benchmark measures the bridge before it. Its one tool is server-everything's echo.
package main

import (
	"bufio"
	"encoding/json"
	"fmt"
	"log"
	"os"
)

type request struct {
	ID     json.RawMessage
	Method string
	Params struct{ Arguments struct{ Message string } }
}

func main() {
	lines := bufio.NewScanner(os.Stdin)
	for lines.Scan() {
		var r request
		if err := json.Unmarshal(lines.Bytes(), &r); err != nil {
			log.Fatal(err)
		}
		if r.ID != nil {
			fmt.Printf(`{"jsonrpc":"2.0","id":%s,%s}`+"\n", r.ID, answer(r))
		}
	}
}

func answer(r request) string {
	switch r.Method {
	case "initialize":
		return `"result":{"protocolVersion":"2025-11-25","capabilities":{"tools":{}},"serverInfo":{"name":"quickchild","version":"1"}}`
	case "tools/call":
		text, _ := json.Marshal("Echo: " + r.Params.Arguments.Message)
		return `"result":{"content":[{"type":"text","text":` + string(text) + `}]}`
	}
	return `"error":{"code":-32601,"message":"Method not found"}`
}
