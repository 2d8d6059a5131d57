package command

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"

	caddycmd "github.com/caddyserver/caddy/v2/cmd"
	"github.com/spf13/cobra"
)

// adminCommand makes cmd send req to an admin route, and show what comes back.
func adminCommand[T any](cmd *cobra.Command, path string, req *Request, show func(io.Writer, []T) error) *cobra.Command {
	flags := cmd.Flags()
	address := flags.String("address", "", "Address of Caddy's admin API, if it is not the default")
	configFile := flags.StringP("config", "c", "", "Config file from which to read that address")
	adapter := flags.StringP("adapter", "a", "", "Adapter of the config file")
	asJSON := flags.Bool("json", false, "Print JSON")
	flags.StringVar(&req.Issuer, "issuer", "", "Only this gateway, where Caddy runs several")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		admin, err := caddycmd.DetermineAdminAPIAddress(*address, nil, *configFile, *adapter)
		if err != nil {
			return err
		}
		var sockets []string
		if *address == "" && *configFile == "" && os.Getenv("CADDY_ADMIN") == "" {
			sockets = knownSockets(req.Issuer)
		}
		results, failure := callAll[T](sockets, admin, path, req)
		if failure != nil && len(results) == 0 {
			return failure
		}
		if !*asJSON {
			return errors.Join(show(cmd.OutOrStdout(), results), failure)
		}
		encoder := json.NewEncoder(cmd.OutOrStdout())
		encoder.SetIndent("", "  ")
		return errors.Join(encoder.Encode(results), failure)
	}
	return cmd
}

var errNoAnswer = errors.New("no answer from the gateway")

// callAll asks the sockets that were found, and the usual address too, so that a block
// misses no gateway. Beside a socket, that address need not have one.
func callAll[T any](sockets []string, usual, path string, req *Request) ([]T, error) {
	if len(sockets) == 0 {
		return callAdmin[T](usual, path, req)
	}
	addresses := sockets
	if req.Issuer == "" {
		addresses = append(addresses, usual)
	}
	all := []T{}
	var failures []error
	for _, address := range addresses {
		results, err := callAdmin[T](address, path, req)
		all = append(all, results...)
		if address != usual || !errors.Is(err, errNoAnswer) {
			failures = append(failures, err)
		}
	}
	return all, errors.Join(failures...)
}

// callAdmin returns both results and an error if only some gateways failed.
func callAdmin[T any](address, path string, req *Request) (results []T, err error) {
	body, err := json.Marshal(req)
	if err != nil {
		return nil, err
	}
	resp, err := caddycmd.AdminAPIRequest(address, http.MethodPost, path, nil, bytes.NewReader(body))
	if err != nil {
		return readFailure[T](address, err)
	}
	defer resp.Body.Close()
	err = json.NewDecoder(resp.Body).Decode(&results)
	return results, err
}

// readFailure returns the gateway's own answer, if Caddy's error quotes one.
func readFailure[T any](address string, err error) ([]T, error) {
	_, quoted, _ := strings.Cut(err.Error(), "{")
	var reply Failure[T]
	if json.Unmarshal([]byte("{"+quoted), &reply) == nil {
		return reply.Results, errors.New(reply.Error)
	}
	return nil, fmt.Errorf("%w at %s (%w): start it, or name its admin API with --address or --config. The socket of a protect is found only by its own account, and the package's needs sudo", errNoAnswer, address, err)
}
