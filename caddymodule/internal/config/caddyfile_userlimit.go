package config

import "strconv"

func (p positions) userRateLimit(key string, into **userRateLimitConfig) option {
	return option{usage: "<requests> <window>", min: 2, max: 2, parse: func(l line) error {
		p[key] = l.position
		requests, err := strconv.Atoi(l.args[0])
		if err != nil {
			return l.errorf("user_rate_limit takes a number and a duration, as in user_rate_limit 600 1m")
		}
		window, err := parseDuration(l, l.args[1])
		*into = &userRateLimitConfig{Requests: requests, Window: window}
		return err
	}}
}
