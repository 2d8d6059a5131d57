// Package config reads and checks the gateway's config. It opens nothing.
package config
