package config

import (
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/caddyconfig/caddyfile"
	"github.com/caddyserver/caddy/v2/caddyconfig/httpcaddyfile"
)

// line is one option of a Caddyfile, with its block.
type line struct {
	name  string
	args  []string
	block []line
	// position is "file:line".
	position string
	// A to option keeps its tokens in place of a block, for reverse_proxy's own parser.
	tokens  caddyfile.Segment
	adapter httpcaddyfile.Helper
}

// readLine reads the option whose name is the dispenser's current token.
func readLine(d httpcaddyfile.Helper) line {
	l := line{name: d.Val(), position: fmt.Sprintf("%s:%d", d.File(), d.Line())}
	if l.name == "to" {
		l.tokens, l.adapter = d.NextSegment(), d
		own := caddyfile.NewDispenser(l.tokens)
		own.Next()
		l.args = own.RemainingArgs()
		return l
	}
	l.args = d.RemainingArgs()
	for nesting := d.Nesting(); d.NextBlock(nesting); {
		l.block = append(l.block, readLine(d))
	}
	return l
}

func (l line) errorf(format string, args ...any) error {
	return fmt.Errorf("%s: %s", l.position, fmt.Sprintf(format, args...))
}

// many is the argument limit of an option that takes a list.
const many = math.MaxInt

// option is the syntax of one option. Its errors never quote an argument that
// could be a secret.
type option struct {
	usage      string
	min, max   int
	repeatable bool
	hasBlock   bool
	parse      func(line) error
}

type options map[string]option

// apply parses the block of parent.
func (known options) apply(parent line) error {
	seen := map[string]string{}
	for _, l := range parent.block {
		opt, ok := known[l.name]
		switch {
		case !ok:
			return known.unknown(l, parent)
		case len(l.args) < opt.min:
			return l.errorf("%s has a missing or empty argument: write %s %s", l.name, l.name, opt.usage)
		case len(l.args) > opt.max:
			return l.errorf("%s has too many arguments: write %s %s", l.name, l.name, opt.usage)
		case l.block != nil && !opt.hasBlock:
			return l.errorf("%s takes no block: write %s %s", l.name, l.name, opt.usage)
		case seen[l.name] != "" && !opt.repeatable:
			return l.errorf("%s is already set at %s: keep one of the two", l.name, seen[l.name])
		}
		seen[l.name] = l.position
		if err := opt.parse(l); err != nil {
			return err
		}
	}
	return nil
}

// optionName is what may be quoted back: a stray line could be a secret.
var optionName = regexp.MustCompile(`^[A-Za-z_-]{1,30}$`)

func (known options) unknown(l, parent line) error {
	name := ""
	if optionName.MatchString(l.name) {
		name = fmt.Sprintf(" %q", l.name)
	}
	fix := "remove it, since none is taken here"
	if len(known) > 0 {
		fix = "use one of " + strings.Join(slices.Sorted(maps.Keys(known)), ", ")
	}
	return l.errorf("unknown option%s in %s: %s", name, parent.name, fix)
}

// positions maps the JSON path of each value to the line that it came from.
type positions map[string]string

func (p positions) text(key, usage string, into *string) option {
	return option{usage: usage, min: 1, max: 1, parse: func(l line) error {
		if l.args[0] == "" {
			return l.errorf("%s is empty: write %s %s", l.name, l.name, usage)
		}
		p[key] = l.position
		*into = l.args[0]
		return nil
	}}
}

func (p positions) list(key, usage string, into *[]string) option {
	return option{usage: usage, min: 1, max: many, repeatable: true, parse: func(l line) error {
		p.extend(l, key, into, l.args)
		return nil
	}}
}

func (p positions) extend(l line, key string, into *[]string, values []string) {
	for _, value := range values {
		p[item(key, len(*into))] = l.position
		*into = append(*into, value)
	}
}

func (p positions) duration(key string, into *caddy.Duration) option {
	return option{usage: "<duration>", min: 1, max: 1, parse: func(l line) (err error) {
		p[key] = l.position
		*into, err = parseDuration(l, l.args[0])
		return err
	}}
}

// parseDuration refuses zero, which the JSON form would read as "the default".
func parseDuration(l line, text string) (caddy.Duration, error) {
	d, err := caddy.ParseDuration(text)
	if err != nil || d <= 0 {
		return 0, l.errorf("%s needs a positive duration with a unit, such as 90s, 15m, 8h or 30d, not %q", l.name, text)
	}
	return caddy.Duration(d), nil
}

// toggle is an option that takes on or off, and means on by itself.
func toggle(set func(bool)) option {
	return option{usage: "on|off", max: 1, parse: func(l line) error {
		word := strings.ToLower(strings.Join(l.args, ""))
		if len(l.args) > 0 && word != "on" && word != "off" {
			return l.errorf("%s takes on or off, not %q", l.name, l.args[0])
		}
		set(word != "off")
		return nil
	}}
}
