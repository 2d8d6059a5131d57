package fakegithub

import (
	"fmt"
	"strconv"
	"strings"
)

const (
	defaultPerPage = 30
	maxPerPage     = 100
)

// paginate renders the page of items that c asks for, and sets Link.
func paginate[T any](c *call, origin string, items []T, render func(T) object) []object {
	query := c.URL.Query()
	size := min(positive(query.Get("per_page"), defaultPerPage), maxPerPage)
	number := positive(query.Get("page"), 1)
	last := max((len(items)+size-1)/size, 1)

	var links []string
	link := func(rel string, page int, wanted bool) {
		if wanted {
			query.Set("page", strconv.Itoa(page))
			links = append(links, fmt.Sprintf("<%s%s?%s>; rel=%q", origin, c.URL.EscapedPath(), query.Encode(), rel))
		}
	}
	link("prev", number-1, number > 1)
	link("next", number+1, number < last)
	link("last", last, number != last)
	link("first", 1, number > 1)
	if len(links) > 0 {
		c.header.Set("Link", strings.Join(links, ", "))
	}

	rendered := []object{}
	if number <= last {
		for _, item := range items[(number-1)*size : min(number*size, len(items))] {
			rendered = append(rendered, render(item))
		}
	}
	return rendered
}

func positive(text string, fallback int) int {
	if n, err := strconv.Atoi(text); err == nil && n > 0 {
		return n
	}
	return fallback
}
