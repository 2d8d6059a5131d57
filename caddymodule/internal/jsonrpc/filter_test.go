package jsonrpc

import (
	"bytes"
	"errors"
	"testing"

	"github.com/orglatch/orglatch/internal/expect"
)

const (
	fullList     = `{"result":{"tools":[{"name":"hidden"},{"name":"a","title":"<b>"}]}}`
	filteredList = `{"result":{"cacheScope":"private","tools":[{"name":"a","title":"<b>"}]}}`
	emptyList    = `{"result":{"cacheScope":"private","tools":[]}}`
)

func isVisible(tool string) bool { return tool != "hidden" }

func TestAToolListLosesHiddenAndAmbiguousTools(t *testing.T) {
	for body, want := range map[string]string{
		fullList:                        filteredList,
		"\ufeff " + fullList:            filteredList,
		`[{"id": 1}, ` + fullList + `]`: `[{"id": 1},` + filteredList + `]`,
		`{"result":{"cacheScope":"public","tools":[{"name":"hidden"}]}}`:      emptyList,
		`{"result":{"tools":[{},7,{"name":7},{"name":"a","Name":"hidden"}]}}`: emptyList,
		` {"result": {"content": "hidden"}} `:                                 ` {"result": {"content": "hidden"}} `,
	} {
		got, err := FilterTools([]byte(body), isVisible)
		expect.NoError(t, err)
		expect.Equal(t, body, string(got), want)
	}
}

func TestAReplyThatIsNotJSONIsNotPassedOn(t *testing.T) {
	for _, body := range []string{"", fullList + "x", fullList[:40]} {
		got, err := FilterTools([]byte(body), isVisible)
		if got != nil || !errors.Is(err, ErrNotJSON) {
			t.Errorf("%q: got %q, %v", body, got, err)
		}
	}
}

func TestAnEventIsPassedOnAsSoonAsItIsWhole(t *testing.T) {
	for stream, want := range map[string]struct{ written, atClose string }{
		": ping\n\ndata: text\n":                                     {": ping\n\n", "data: text\n"},
		"id: 7\r\ndata: " + fullList + "\r\n\r\n":                    {"id: 7\ndata: " + filteredList + "\n\n", ""},
		"data:" + fullList[:10] + "\rdata:" + fullList[10:] + "\r\r": {"data: " + filteredList + "\n\n", ""},
		"data: " + fullList:                                          {"", "data: " + filteredList + "\n\n"},
	} {
		var out bytes.Buffer
		filter := &EventFilter{Out: &out, Visible: isVisible}
		_, err := filter.Write([]byte(stream))
		expect.NoError(t, err)
		expect.Equal(t, stream, out.String(), want.written)
		expect.NoError(t, filter.Close())
		expect.Equal(t, stream, out.String(), want.written+want.atClose)
	}
}

func TestAnOversizedEventIsNeverPassedOn(t *testing.T) {
	var out bytes.Buffer
	filter := &EventFilter{Out: &out, Visible: isVisible, event: make([]byte, MaxMessage, MaxMessage+1)}
	_, err := filter.Write([]byte("a"))
	expect.Equal(t, "too large", errors.Is(err, ErrTooLarge), true)
	expect.NoError(t, filter.Close())
	expect.Equal(t, "bytes passed on", out.Len(), 0)
}
