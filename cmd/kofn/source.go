package main

import (
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/kofn-io/kofn/internal/cli/live"
)

// sourceFlags says where a command finds running stores.
type sourceFlags struct{ *live.Location }

// addFlags also completes the command's argument, which is the name of a store.
func (f sourceFlags) addFlags(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.Kubeconfig, "kubeconfig", "", "kubeconfig `file` (default $KUBECONFIG, or ~/.kube/config)")
	flags.StringVar(&f.Context, "context", "", "`name` of the kubeconfig's context (default: its current one)")
	flags.StringVarP(&f.Namespace, "namespace", "n", "", "`name` of the namespace (default: the context's)")
	flags.StringVar(&f.Admin, "admin", "", "admin `address` of a kofn dev, such as 127.0.0.1:9001, in place of a cluster")
	flags.StringVar(&f.Dir, "dir", "", "`directory` of a running kofn dev, in place of --admin")
	cmd.ValidArgsFunction = f.completeStore
	_ = cmd.RegisterFlagCompletionFunc("context", f.completeContext) // The flag exists, and is new.
}

// storeName returns a command's argument, or "".
func storeName(args []string) string {
	if len(args) == 0 {
		return ""
	}
	return args[0]
}

// completeStore and completeContext offer nothing if they fail: a shell has no place for the reason.
func (f sourceFlags) completeStore(cmd *cobra.Command, args []string, prefix string) ([]cobra.Completion, cobra.ShellCompDirective) {
	var names []string
	if len(args) == 0 && f.Check() == nil {
		if source, err := f.Open(); err == nil {
			if snapshot, err := source.Read(cmd.Context()); err == nil {
				names = snapshot.StoreNames()
			}
		}
	}
	return slices.DeleteFunc(names, func(name string) bool { return !strings.HasPrefix(name, prefix) }), cobra.ShellCompDirectiveNoFileComp
}

func (f sourceFlags) completeContext(*cobra.Command, []string, string) ([]cobra.Completion, cobra.ShellCompDirective) {
	return f.Contexts(), cobra.ShellCompDirectiveNoFileComp
}
