package command

import (
	"cmp"
	"fmt"
	"io"
	"text/tabwriter"
	"time"

	caddycmd "github.com/caddyserver/caddy/v2/cmd"
	"github.com/spf13/cobra"
)

func grantsCommand() caddycmd.Command {
	return group("grants", "Lists and revokes clients' access", listGrantsCommand, revokeGrantsCommand)
}

func listGrantsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "list",
		Short:   "Lists who has connected which client",
		Example: "  orglatch grants list --user acme-bot",
		Args:    cobra.NoArgs,
	}
	return adminCommand(cmd, ListGrantsPath, addGrantFilters(cmd), showGrants)
}

func revokeGrantsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "revoke",
		Short:   "Revokes grants, with their tokens and open streams",
		Long:    "Revokes the grants that match every flag given. With --user alone, that user's web sessions end too. Users can sign in again unless they are blocked.",
		Example: "  orglatch grants revoke --user acme-bot",
		Args:    cobra.NoArgs,
	}
	return adminCommand(cmd, RevokeGrantsPath, addGrantFilters(cmd), showRevoked)
}

// addGrantFilters adds the flags that pick grants, and returns the request that they fill.
func addGrantFilters(cmd *cobra.Command) *Request {
	req := &Request{}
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
	return req
}

func showGrants(out io.Writer, grants []Grant) error {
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

func showRevoked(out io.Writer, grants []Grant) error {
	if len(grants) == 0 {
		_, err := fmt.Fprintln(out, "No grant matched, so none was revoked.")
		return err
	}
	fmt.Fprintf(out, "Revoked %d:\n", len(grants))
	return showGrants(out, grants)
}
