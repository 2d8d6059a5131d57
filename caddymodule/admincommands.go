package caddymodule

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"text/tabwriter"
	"time"

	caddycmd "github.com/caddyserver/caddy/v2/cmd"
	"github.com/spf13/cobra"
)

// adminCommand makes cmd send req to an admin route, and show what comes back.
func adminCommand[T any](cmd *cobra.Command, path string, req *adminRequest, show func(io.Writer, []T) error) *cobra.Command {
	flags := cmd.Flags()
	address := flags.String("address", "", "Address of Caddy's admin API, if it is not the default")
	config := flags.StringP("config", "c", "", "Config file from which to read that address")
	adapter := flags.StringP("adapter", "a", "", "Adapter of the config file")
	asJSON := flags.Bool("json", false, "Print JSON")
	flags.StringVar(&req.Issuer, "issuer", "", "Only this gateway, where Caddy runs several")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		admin, err := caddycmd.DetermineAdminAPIAddress(*address, nil, *config, *adapter)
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

func callAdmin(address, path string, req *adminRequest, results any) error {
	body, err := json.Marshal(req)
	if err != nil {
		return err
	}
	resp, err := caddycmd.AdminAPIRequest(address, http.MethodPost, adminPrefix+path, nil, bytes.NewReader(body))
	if err == nil {
		defer resp.Body.Close()
		return json.NewDecoder(resp.Body).Decode(results)
	}
	// Caddy's error quotes the reply, whose own message is the useful part.
	var reply struct{ Error string }
	if i := strings.Index(err.Error(), "{"); i >= 0 && json.Unmarshal([]byte(err.Error()[i:]), &reply) == nil {
		return errors.New(reply.Error)
	}
	return fmt.Errorf("no answer from the gateway at %s (%w): start it, or name its admin API with --address or --config", address, err)
}

func grantsCommand() caddycmd.Command {
	return group("grants", "Lists and revokes clients' access", func() []*cobra.Command {
		filtered := func(cmd *cobra.Command, path string, show func(io.Writer, []grantView) error) *cobra.Command {
			req := &adminRequest{}
			cmd.Args = cobra.NoArgs
			cmd.Flags().StringVar(&req.User, "user", "", "Only this user's: a login or a numeric ID")
			cmd.Flags().StringVar(&req.Client, "client", "", "Only those of this client ID")
			cmd.Flags().StringVar(&req.Grant, "grant", "", "Only the grant with this ID")
			// An unset shell variable must not widen what is revoked.
			cmd.PreRunE = func(cmd *cobra.Command, _ []string) error {
				for _, name := range []string{"user", "client", "grant", "issuer"} {
					if flag := cmd.Flag(name); flag.Changed && flag.Value.String() == "" {
						return fmt.Errorf("--%s is empty: give it a value, or leave it out", name)
					}
				}
				return nil
			}
			return adminCommand(cmd, path, req, show)
		}
		return []*cobra.Command{
			filtered(&cobra.Command{Use: "list", Short: "Lists who has connected which client", Example: "  orglatch grants list --user acme-bot"},
				"grants/list", showGrants),
			filtered(&cobra.Command{Use: "revoke", Short: "Revokes grants, with their tokens and open streams", Example: "  orglatch grants revoke --user acme-bot",
				Long: "Revokes the grants that match every flag given. With --user alone, that user's web sessions end too. Users can sign in again unless they are blocked."},
				"grants/revoke", showRevoked),
		}
	})
}

func showGrants(out io.Writer, grants []grantView) error {
	if len(grants) == 0 {
		_, err := fmt.Fprintln(out, "No grants.")
		return err
	}
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "GRANT\tUSER\tCLIENT\tCLIENT ID\tRESOURCE\tFIRST USE (UTC)\tLAST USE (UTC)")
	for _, g := range grants {
		fmt.Fprintf(table, "%s\t%s:%d\t%s\t%s\t%s\t%s\t%s\n", g.ID, g.Login, g.UserID, cmp.Or(g.ClientName, "-"), g.ClientID, g.Resource,
			g.Created.Format(time.DateTime), g.LastUsed.Format(time.DateTime))
	}
	return table.Flush()
}

func showRevoked(out io.Writer, grants []grantView) error {
	if len(grants) == 0 {
		_, err := fmt.Fprintln(out, "No grant matched, so none was revoked.")
		return err
	}
	fmt.Fprintf(out, "Revoked %d:\n", len(grants))
	return showGrants(out, grants)
}

func usersCommand() caddycmd.Command {
	return group("users", "Blocks and unblocks users", func() []*cobra.Command {
		command := func(verb, done, short string) *cobra.Command {
			req := &adminRequest{}
			cmd := &cobra.Command{Use: verb + " <login or ID>", Short: short, Example: "  orglatch users " + verb + " acme-bot", Args: cobra.ExactArgs(1),
				PreRun: func(_ *cobra.Command, args []string) { req.User = args[0] }}
			return adminCommand(cmd, "users/"+verb, req, func(out io.Writer, users []userView) (err error) {
				for _, u := range users {
					_, err = fmt.Fprintf(out, "%s %s (ID %d) on %s.\n", done, cmp.Or(u.Login, "the user"), u.UserID, u.Issuer)
				}
				return err
			})
		}
		return []*cobra.Command{
			command("block", "Blocked", "Refuses a user's sign-ins, tokens and keys, and closes their streams"),
			command("unblock", "Unblocked", "Lets a blocked user in again, with the grants that they had"),
		}
	})
}
