package live

import (
	"context"
	"errors"
	"fmt"
	"net/url"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/serializer"
	_ "k8s.io/client-go/plugin/pkg/client/auth/oidc" // kubectl has it, so kubeconfig files use it.
	"k8s.io/client-go/rest"

	"github.com/kofn-io/kofn/api/v1alpha1"
)

type cluster struct {
	client          *rest.RESTClient
	host, namespace string
}

// newCluster returns the source for one namespace of a cluster, or for all if namespace is empty.
func newCluster(config *rest.Config, namespace string) (Source, error) {
	scheme := runtime.NewScheme()
	if err := v1alpha1.AddToScheme(scheme); err != nil {
		return nil, err
	}
	config = rest.CopyConfig(config)
	config.APIPath, config.GroupVersion = "/apis", &v1alpha1.GroupVersion
	config.NegotiatedSerializer = serializer.NewCodecFactory(scheme).WithoutConversion()
	client, err := rest.RESTClientFor(config)
	if err != nil {
		return nil, fmt.Errorf("the kubeconfig cannot be used: %w", err)
	}
	return &cluster{client: client, host: config.Host, namespace: namespace}, nil
}

func (c *cluster) Read(ctx context.Context) (*Snapshot, error) {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	var stores v1alpha1.CodedStoreList
	var classes v1alpha1.CodedStorageClassList
	err := c.list(ctx, "codedstores", &stores)
	if err == nil {
		err = c.list(ctx, "codedstorageclasses", &classes)
	}
	if err != nil {
		return nil, c.explain(err)
	}
	s := &Snapshot{Place: c.place()}
	for _, store := range stores.Items {
		store.ManagedFields = nil
		s.Stores = append(s.Stores, &store)
	}
	for _, class := range classes.Items {
		class.ManagedFields = nil
		s.Classes = append(s.Classes, &class)
	}
	s.sort()
	return s, nil
}

func (c *cluster) list(ctx context.Context, resource string, into runtime.Object) error {
	// The client would try a lost connection again for ten seconds, with nothing to show.
	return c.client.Get().NamespaceIfScoped(c.namespace, c.namespace != "").Resource(resource).MaxRetries(1).Do(ctx).Into(into)
}

func (c *cluster) place() string {
	if c.namespace == "" {
		return "in any namespace"
	}
	return fmt.Sprintf("in namespace %q", c.namespace)
}

func (c *cluster) explain(err error) error {
	switch _, unreachable := errors.AsType[*url.Error](err); {
	case apierrors.IsNotFound(err):
		return fmt.Errorf("kofn is not installed in the cluster at %s: it lacks the CRDs of %s", c.host, v1alpha1.GroupVersion)
	case apierrors.IsForbidden(err) && c.namespace == "":
		return fmt.Errorf("%w; name a namespace, or ask for the ClusterRole kofn-viewer in all of them", err)
	case apierrors.IsForbidden(err):
		return fmt.Errorf("%w; ask for the ClusterRole kofn-viewer there", err)
	case apierrors.IsUnauthorized(err):
		return fmt.Errorf("the cluster at %s does not accept the kubeconfig's credentials; log in again", c.host)
	case unreachable:
		return fmt.Errorf("cannot reach the cluster at %s: %w", c.host, cause(err))
	}
	return fmt.Errorf("reading from the cluster at %s: %w", c.host, err)
}

// cause leaves out the URL of a request that failed.
func cause(err error) error {
	if errors.Is(err, context.DeadlineExceeded) {
		return fmt.Errorf("it did not answer within %v", timeout)
	}
	if failed, ok := errors.AsType[*url.Error](err); ok {
		return failed.Err
	}
	return err
}
