package config

import (
	"net/http"
	"regexp"
	"slices"
	"strings"

	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
)

// likelihood says whether something happens to a request of which only the
// method, host and path are known.
type likelihood int

const (
	never likelihood = iota
	perhaps
	always
)

// matchAny follows Caddy: one set must match, with all of its matchers.
func matchAny(sets []caddyhttp.MatcherSet, r *http.Request) likelihood {
	if len(sets) == 0 {
		return always
	}
	best := never
	for _, set := range sets {
		worst := always
		for _, matcher := range set {
			worst = min(worst, matchOne(matcher, r))
		}
		best = max(best, worst)
	}
	return best
}

func matchOne(matcher any, r *http.Request) likelihood {
	switch m := matcher.(type) {
	case *caddyhttp.MatchHost:
		return ask(m, r)
	case *caddyhttp.MatchMethod:
		return ask(m, r)
	case *caddyhttp.MatchPath:
		// A placeholder can stand for any part of the request.
		if slices.ContainsFunc(*m, func(pattern string) bool { return strings.Contains(pattern, "{") }) {
			return max(ask(m, r), perhaps)
		}
		return ask(m, r)
	case *caddyhttp.MatchPathRE:
		// The paths that are tried cannot cover all that an expression may match.
		start := requiredStart(m.Pattern)
		if strings.HasPrefix(r.URL.Path, start) {
			return max(ask(m, r), perhaps)
		}
		return ask(m, r)
	case *caddyhttp.MatchNot:
		switch matchAny(matchersOf(m.MatcherSetsRaw, m.MatcherSets), r) {
		case always:
			return never
		case never:
			return always
		}
	}
	return perhaps
}

func ask(matcher caddyhttp.RequestMatcherWithError, r *http.Request) likelihood {
	matched, err := matcher.MatchWithError(r)
	switch {
	case err != nil:
		return perhaps
	case matched:
		return always
	}
	return never
}

// requiredStart returns the text with which every match of an anchored expression starts.
func requiredStart(pattern string) string {
	rest, anchored := strings.CutPrefix(pattern, "^")
	compiled, err := regexp.Compile(rest)
	if !anchored || err != nil {
		return ""
	}
	start, _ := compiled.LiteralPrefix()
	return start
}

// pathPatterns lists the patterns of the path matchers in routes, at any depth.
func pathPatterns(routes caddyhttp.RouteList) (patterns []string) {
	for _, route := range routes {
		patterns = append(patterns, patternsIn(matchersOf(route.MatcherSetsRaw, route.MatcherSets))...)
		for _, h := range handlersOf(route) {
			patterns = append(patterns, pathPatterns(h.routes)...)
		}
	}
	return patterns
}

func patternsIn(sets []caddyhttp.MatcherSet) (patterns []string) {
	for _, matcher := range slices.Concat(sets...) {
		switch m := matcher.(type) {
		case *caddyhttp.MatchPath:
			patterns = append(patterns, *m...)
		case *caddyhttp.MatchPathRE:
			patterns = append(patterns, requiredStart(m.Pattern)+"*")
		case *caddyhttp.MatchNot:
			patterns = append(patterns, patternsIn(matchersOf(m.MatcherSetsRaw, m.MatcherSets))...)
		}
	}
	return patterns
}
