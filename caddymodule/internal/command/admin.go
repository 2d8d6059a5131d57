package command

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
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
		var results []T
		if err := callAdmin(admin, path, req, &results); err != nil {
			return err
		}
		if !*asJSON {
			return show(cmd.OutOrStdout(), results)
		}
		encoder := json.NewEncoder(cmd.OutOrStdout())
		encoder.SetIndent("", "  ")
		return encoder.Encode(results)
	}
	return cmd
}

func callAdmin(address, path string, req *Request, results any) error {
	body, err := json.Marshal(req)
	if err != nil {
		return err
	}
	resp, err := caddycmd.AdminAPIRequest(address, http.MethodPost, path, nil, bytes.NewReader(body))
	if err != nil {
		return explainAdminError(address, err)
	}
	defer resp.Body.Close()
	return json.NewDecoder(resp.Body).Decode(results)
}

// explainAdminError returns the gateway's own message, if Caddy's error quotes one.
func explainAdminError(address string, err error) error {
	_, quoted, _ := strings.Cut(err.Error(), "{")
	var reply struct{ Error string }
	if json.Unmarshal([]byte("{"+quoted), &reply) == nil {
		return errors.New(reply.Error)
	}
	return fmt.Errorf("no answer from the gateway at %s (%w): start it, or name its admin API with --address or --config", address, err)
}
