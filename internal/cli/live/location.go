package live

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"k8s.io/apimachinery/pkg/util/validation"
	"k8s.io/client-go/tools/clientcmd"

	"github.com/kofn-io/kofn/internal/run/dev"
)

// A Location says where to find running stores: in a cluster, or in a kofn dev.
type Location struct {
	Kubeconfig, Context, Namespace string
	AllNamespaces                  bool
	Admin, Dir                     string
}

// IsCluster reports whether anything is set that only a cluster has.
func (l *Location) IsCluster() bool {
	return l.Kubeconfig != "" || l.Context != "" || l.Namespace != "" || l.AllNamespaces
}

// IsDev reports whether a kofn dev is named.
func (l *Location) IsDev() bool { return l.Admin != "" || l.Dir != "" }

// Check finds the mistakes that can be seen in the flags alone.
func (l *Location) Check() error {
	switch {
	case l.Admin != "" && l.Dir != "":
		return errors.New("give either --admin or --dir")
	case l.IsDev() && l.IsCluster():
		return errors.New("--admin and --dir name a kofn dev, which has no kubeconfig, context or namespaces")
	case l.Namespace != "" && len(validation.IsDNS1123Label(l.Namespace)) > 0:
		return fmt.Errorf("--namespace: %q is not the name of a namespace", l.Namespace)
	}
	return nil
}

func (l *Location) clientConfig() clientcmd.ClientConfig {
	rules, overrides := clientcmd.NewDefaultClientConfigLoadingRules(), &clientcmd.ConfigOverrides{CurrentContext: l.Context}
	rules.ExplicitPath, rules.MigrationRules, overrides.Context.Namespace = l.Kubeconfig, nil, l.Namespace
	return clientcmd.NewNonInteractiveDeferredLoadingClientConfig(rules, overrides)
}

// Open returns the source, which connects when it is read.
func (l *Location) Open() (Source, error) {
	if l.IsDev() {
		return Dev(l.devAdmin), nil
	}
	cluster := l.clientConfig()
	config, err := cluster.ClientConfig()
	var namespace string
	if err == nil && !l.AllNamespaces {
		namespace, _, err = cluster.Namespace()
	}
	if err != nil {
		return nil, explainKubeconfig(err)
	}
	return newCluster(config, namespace)
}

func explainKubeconfig(err error) error {
	if clientcmd.IsEmptyConfig(err) {
		return errors.New("no kubeconfig names a cluster: give --kubeconfig or --context, or for a kofn dev --admin 127.0.0.1:9001")
	}
	return fmt.Errorf("the kubeconfig cannot be used: %w", err)
}

func (l *Location) devAdmin() (string, error) {
	if l.Admin != "" {
		return l.Admin, nil
	}
	at, err := dev.ReadEndpoints(l.Dir)
	return at.Admin, err
}

// Contexts returns the names of the kubeconfig's contexts, or none if it cannot be read.
func (l *Location) Contexts() []string {
	config, _ := l.clientConfig().RawConfig()
	return slices.Sorted(maps.Keys(config.Contexts))
}
