package jsonrpc

import (
	"bytes"
	"encoding/json"
	"iter"
	"strings"
	"testing"

	"github.com/orglatch/orglatch/internal/expect"
)

// decoderMembers is members as json.Decoder does it.
func decoderMembers(object []byte) iter.Seq2[string, []byte] {
	return func(yield func(string, []byte) bool) {
		decoder := json.NewDecoder(bytes.NewReader(object))
		_, _ = decoder.Token() // The JSON is valid.
		for decoder.More() {
			key, _ := decoder.Token()
			var value json.RawMessage
			_ = decoder.Decode(&value)
			if !yield(key.(string), value) {
				return
			}
		}
	}
}

func FuzzTheScannerAgreesWithEncodingJSON(f *testing.F) {
	for _, seed := range []string{`{}`, `{ }`, `{"a":1,"a":2}`, `{ "a" : [1, {"b":"]"}] , "\u0062\"":null}`, `{"a\\":"\\\":,}","":{}}`} {
		f.Add(seed)
	}
	list := func(all iter.Seq2[string, []byte]) (texts []string) {
		for key, value := range all {
			texts = append(texts, key, string(value))
		}
		return texts
	}
	f.Fuzz(func(t *testing.T, text string) {
		object := []byte(strings.ToValidUTF8(text, "?"))
		if json.Valid(object) && object[0] == '{' {
			expect.Equal(t, "members", list(members(object)), list(decoderMembers(object)))
		}
	})
}

// BenchmarkMembers reads a call and its params, as Parse does.
func BenchmarkMembers(b *testing.B) {
	for size, argument := range map[string]string{"small": "hello", "1MiB": strings.Repeat("a", 1<<20)} {
		call := []byte(`{"jsonrpc":"2.0","id":1,"method":"tools/call","params":{"name":"echo","arguments":{"text":"` + argument + `"}}}`)
		for name, scan := range map[string]func([]byte) iter.Seq2[string, []byte]{"ours": members, "decoder": decoderMembers} {
			b.Run(size+"/"+name, func(b *testing.B) {
				b.ReportAllocs()
				for b.Loop() {
					for key, value := range scan(call) {
						if key == "params" {
							scan(value)(func(string, []byte) bool { return true })
						}
					}
				}
			})
		}
	}
}
