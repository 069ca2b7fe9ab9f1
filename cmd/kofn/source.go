package main

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"k8s.io/apimachinery/pkg/util/validation"
	"k8s.io/client-go/tools/clientcmd"

	"github.com/kofn-io/kofn/internal/cli/live"
)

// sourceFlags says where a command finds running stores: in a cluster, or in a kofn dev.
type sourceFlags struct {
	kubeconfig, context, namespace string
	allNamespaces                  bool
	admin, dir                     string
}

// addFlags also completes the command's argument, which is the name of a store.
func (f *sourceFlags) addFlags(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.kubeconfig, "kubeconfig", "", "kubeconfig `file` (default $KUBECONFIG, or ~/.kube/config)")
	flags.StringVar(&f.context, "context", "", "`name` of the kubeconfig's context (default: its current one)")
	flags.StringVarP(&f.namespace, "namespace", "n", "", "`name` of the namespace (default: the context's)")
	flags.StringVar(&f.admin, "admin", "", "admin `address` of a kofn dev, such as 127.0.0.1:9001, in place of a cluster")
	flags.StringVar(&f.dir, "dir", "", "`directory` of a running kofn dev, in place of --admin")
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

func (f *sourceFlags) forCluster() bool {
	return f.kubeconfig != "" || f.context != "" || f.namespace != "" || f.allNamespaces
}

func (f *sourceFlags) forDev() bool { return f.admin != "" || f.dir != "" }

// check finds the mistakes that can be seen in the flags alone.
func (f *sourceFlags) check() error {
	switch {
	case f.admin != "" && f.dir != "":
		return errors.New("give either --admin or --dir")
	case f.forDev() && f.forCluster():
		return errors.New("--admin and --dir name a kofn dev, which has no kubeconfig, context or namespaces")
	case f.namespace != "" && len(validation.IsDNS1123Label(f.namespace)) > 0:
		return fmt.Errorf("--namespace: %q is not the name of a namespace", f.namespace)
	}
	return nil
}

func (f *sourceFlags) clientConfig() clientcmd.ClientConfig {
	rules, overrides := clientcmd.NewDefaultClientConfigLoadingRules(), &clientcmd.ConfigOverrides{CurrentContext: f.context}
	rules.ExplicitPath, rules.MigrationRules, overrides.Context.Namespace = f.kubeconfig, nil, f.namespace
	return clientcmd.NewNonInteractiveDeferredLoadingClientConfig(rules, overrides)
}

func (f *sourceFlags) open() (live.Source, error) {
	if f.forDev() {
		return live.Dev(f.devAdmin), nil
	}
	cluster := f.clientConfig()
	config, err := cluster.ClientConfig()
	var namespace string
	if err == nil && !f.allNamespaces {
		namespace, _, err = cluster.Namespace()
	}
	if err != nil {
		return nil, explainKubeconfig(err)
	}
	return live.Cluster(config, namespace)
}

func explainKubeconfig(err error) error {
	if clientcmd.IsEmptyConfig(err) {
		return errors.New("no kubeconfig names a cluster: give --kubeconfig or --context, or for a kofn dev --admin 127.0.0.1:9001")
	}
	return fmt.Errorf("the kubeconfig cannot be used: %w", err)
}

func (f *sourceFlags) devAdmin() (string, error) {
	if f.admin != "" {
		return f.admin, nil
	}
	at, err := devEndpoints(f.dir)
	return at.Admin, err
}

// completeStore and completeContext offer nothing if they fail: a shell has no place for the reason.
func (f *sourceFlags) completeStore(cmd *cobra.Command, args []string, prefix string) ([]cobra.Completion, cobra.ShellCompDirective) {
	var names []string
	if len(args) == 0 && f.check() == nil {
		if source, err := f.open(); err == nil {
			if snapshot, err := source.Read(cmd.Context()); err == nil {
				names = snapshot.StoreNames()
			}
		}
	}
	return slices.DeleteFunc(names, func(name string) bool { return !strings.HasPrefix(name, prefix) }), cobra.ShellCompDirectiveNoFileComp
}

func (f *sourceFlags) completeContext(*cobra.Command, []string, string) ([]cobra.Completion, cobra.ShellCompDirective) {
	config, _ := f.clientConfig().RawConfig()
	return slices.Sorted(maps.Keys(config.Contexts)), cobra.ShellCompDirectiveNoFileComp
}
