// Command kofn is an S3 object store that picks its own erasure code. This one
// binary is the operator, every role that the operator runs, and the CLI.
package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/kofn-io/kofn/internal/cli"
	"github.com/kofn-io/kofn/internal/cli/buildinfo"
)

// The names under which kubectl looks for a plugin, and for its completions.
const (
	pluginName    = "kubectl-kofn"
	completerName = "kubectl_complete-kofn"
)

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:           "kofn",
		Short:         "An S3 object store that picks its own erasure code",
		Version:       buildinfo.Current(version).String(),
		SilenceUsage:  true,
		SilenceErrors: true,
	}
	root.SetVersionTemplate("{{.Version}}\n")
	root.SetFlagErrorFunc(func(_ *cobra.Command, err error) error { return cli.Usage(err) })
	addGroup(root, "Try and size a store:",
		newDevCommand(),
		newPlanCommand(),
		newProbeCommand(),
		newSimulateCommand(),
	)
	addGroup(root, "Look after a running store:",
		newStatusCommand(),
		newBenchCommand(),
		newFsckCommand(),
		newBackupCommand(),
		newRecoverCommand(),
		newMigrateCommand(),
	)
	addGroup(root, "Roles, which Kubernetes or kofn dev starts for you:", append(newRoleCommands(), newOperatorCommand())...)
	root.AddCommand(newVersionCommand())
	addCompletions(root)
	return root
}

func addGroup(root *cobra.Command, title string, commands ...*cobra.Command) {
	root.AddGroup(&cobra.Group{ID: title, Title: title})
	for _, cmd := range commands {
		cmd.GroupID = title
		root.AddCommand(cmd)
	}
}

// commandFor returns the root command for a command line that begins with the program's own path.
func commandFor(line []string) *cobra.Command {
	root, program, args := newRootCommand(), filepath.Base(line[0]), line[1:]
	if program == completerName {
		args = append([]string{cobra.ShellCompRequestCmd}, args...)
	}
	if program == pluginName || program == completerName {
		root.Annotations = map[string]string{cobra.CommandDisplayNameAnnotation: "kubectl kofn"}
		root.CompletionOptions.DisableDefaultCmd = true // kubectl's own script asks the completer.
		for _, cmd := range root.Commands() {
			cmd.Example = strings.ReplaceAll(cmd.Example, " kofn "+cmd.Name(), " kubectl kofn "+cmd.Name())
		}
	}
	root.SetArgs(args)
	return root
}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // A second signal ends the process at once.
	if err := commandFor(os.Args).ExecuteContext(ctx); err != nil {
		fmt.Fprintln(os.Stderr, "kofn:", err)
		os.Exit(cli.ExitCode(err))
	}
}
