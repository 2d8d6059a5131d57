// Agentweaver is the reference application for orglatch: an API and an MCP
// server that hold no auth code, and a stand-in for GitHub to try them with.
package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// After the first signal, a second one ends the process at once.
	context.AfterFunc(ctx, stop)

	if err := rootCommand().ExecuteContext(ctx); err != nil {
		fmt.Fprintln(os.Stderr, "agentweaver:", err)
		os.Exit(1)
	}
}

func rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "agentweaver",
		Short: "The reference application behind orglatch",
		Long: `Agentweaver is the reference application behind orglatch. Its services hold no
auth code: let them listen where only the gateway can reach them.`,
		Example: `  agentweaver api --database agentweaver.db
  agentweaver mcp --api-url http://127.0.0.1:8080`,
		SilenceErrors:     true,
		SilenceUsage:      true,
		CompletionOptions: cobra.CompletionOptions{HiddenDefaultCmd: true},
	}
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w; see '%s --help'", err, cmd.CommandPath())
	})
	root.AddCommand(apiCommand(), mcpCommand(), fakeGitHubCommand())
	return root
}
