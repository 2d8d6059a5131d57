package fakegithub

type repo struct{}
