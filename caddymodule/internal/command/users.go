package command

import (
	"cmp"
	"fmt"
	"io"

	caddycmd "github.com/caddyserver/caddy/v2/cmd"
	"github.com/spf13/cobra"
)

func usersCommand() caddycmd.Command {
	return group("users", "Blocks, unblocks and forgets users", blockCommand, unblockCommand, forgetCommand)
}

func forgetCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "forget <login or ID>",
		Short:   "Ends a user's access, and revokes and erases their GitHub token",
		Long:    "Revokes the user's grants and web sessions, and revokes and erases their GitHub token. Their automation keys stop until they sign in again. A block, a known departure and name bindings stay on record.",
		Example: "  orglatch users forget acme-bot",
	}
	return userCommand(cmd, ForgetUserPath, "Forgot")
}

func blockCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "block <login or ID>",
		Short:   "Refuses a user's sign-ins, tokens and keys, and closes their streams",
		Example: "  orglatch users block acme-bot",
	}
	return userCommand(cmd, BlockUserPath, "Blocked")
}

func unblockCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "unblock <login or ID>",
		Short:   "Lets a blocked user in again, with the grants that they had",
		Example: "  orglatch users unblock acme-bot",
	}
	return userCommand(cmd, UnblockUserPath, "Unblocked")
}

// userCommand makes cmd act on the user that its argument names. It prints a line
// per gateway, which starts with done.
func userCommand(cmd *cobra.Command, path, done string) *cobra.Command {
	req := &Request{}
	cmd.Args = cobra.ExactArgs(1)
	cmd.PreRun = func(_ *cobra.Command, args []string) { req.User = args[0] }
	return adminCommand(cmd, path, req, func(out io.Writer, users []User) error {
		for _, u := range users {
			_, err := fmt.Fprintf(out, "%s %s (ID %d) on %s.\n", done, cmp.Or(u.Login, "the user"), u.UserID, u.Issuer)
			if err != nil {
				return err
			}
		}
		return nil
	})
}
