package jsonrpc

import (
	"bytes"
	"encoding/json"
	"regexp"
	"slices"
)

// A dispatcher is known by its name, such as call_tool, or by taking the name of a
// tool together with arguments for it.
var (
	dispatcherName = regexp.MustCompile(`(?i)(^|[_.-])(call|execute|exec|invoke|run|use|dispatch)([_.-][a-z]+)?[_.-]?tools?($|[_.-])`)
	toolInputs     = []string{"name", "tool", "toolname", "toolslug", "toolid"}
	argumentInputs = []string{"arguments", "args", "toolarguments", "toolargs", "toolinput"}
)

// Dispatchers returns the tools that seem to call other tools, of all the tool lists
// in a message or a batch.
func Dispatchers(body []byte) (names []string) {
	body = bytes.TrimSpace(bytes.TrimPrefix(body, byteOrderMark))
	if !bytes.Contains(body, []byte(`"tools"`)) || !json.Valid(body) {
		return nil
	}
	messages := [][]byte{body}
	if body[0] == '[' {
		messages = slices.Collect(children(body))
	}
	for _, raw := range messages {
		var message struct {
			Result struct {
				Tools []struct {
					Name        string
					InputSchema struct{ Properties map[string]json.RawMessage }
				}
			}
		}
		_ = json.Unmarshal(raw, &message) // It skips what has another shape, and reads the rest.
		for _, tool := range message.Result.Tools {
			inputs := tool.InputSchema.Properties
			looksLikeOne := dispatcherName.MatchString(tool.Name) || hasAny(inputs, toolInputs) && hasAny(inputs, argumentInputs)
			if looksLikeOne && isSafeToolName(tool.Name) {
				names = append(names, tool.Name)
			}
		}
	}
	return names
}

func hasAny(inputs map[string]json.RawMessage, wanted []string) bool {
	for name := range inputs {
		if slices.Contains(wanted, fold(name)) {
			return true
		}
	}
	return false
}
