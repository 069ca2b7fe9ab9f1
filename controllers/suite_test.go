package controllers

import (
	"bytes"
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"log/slog"
	"net"
	"net/http"
	"os"
	"regexp"
	"slices"
	"sync"
	"testing"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/rest"
	"sigs.k8s.io/controller-runtime/pkg/envtest"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/loop/control"
	"github.com/kofn-io/kofn/internal/loop/pools"
	"github.com/kofn-io/kofn/internal/testkit/testapi"
)

// One operator serves all tests, each in a namespace of its own. It has only the
// rights in config/rbac, and finds its image as it does in a cluster.
var (
	server *testapi.Server
	admin  string
	spy    = &observer{namespaces: map[string]*activity{}}
)

const (
	operatorNamespace = "kofn-system"
	testImage         = "example.com/kofn:test"
)

func TestMain(m *testing.M) {
	run := func() error { return runSuite(m) }
	if dir := os.Getenv(backendsVariable); dir != "" {
		run = func() error { return serveBackends(dir) }
	}
	if err := run(); err != nil {
		log.Fatal(err)
	}
}

func runSuite(m *testing.M) (err error) {
	if server, err = testapi.Start(); err != nil {
		return err
	}
	defer server.Stop() //nolint:errcheck // The process is about to end.
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	config, err := install(ctx)
	if err != nil {
		return err
	}
	adminPort, adminErr := freePort(ctx)
	webhookPort, webhookErr := freePort(ctx)
	if err := errors.Join(adminErr, webhookErr, routeWebhook(ctx, webhookPort)); err != nil {
		return err
	}
	admin = fmt.Sprint("127.0.0.1:", adminPort)

	interval := 250 * time.Millisecond
	if flag.Parse(); flag.Lookup("test.bench").Value.String() != "" {
		interval = stepInterval
	}
	var operatorLog bytes.Buffer
	stopped := make(chan error)
	go func() {
		stopped <- run(ctx, config, Options{
			Namespace: operatorNamespace, Pod: "operator", LeaderElection: true, Admin: admin, WebhookHost: "127.0.0.1", WebhookPort: webhookPort,
			Logger: slog.New(slog.NewTextHandler(&operatorLog, nil)),
		}, interval, func(*slog.Logger) loop { return new(standInLoop) })
	}()
	failed := m.Run() != 0
	cancel()
	err = <-stopped
	if failed {
		os.Stderr.Write(operatorLog.Bytes())
	}
	return err
}

func freePort(ctx context.Context) (int, error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0")
	if err != nil {
		return 0, err
	}
	return listener.Addr().(*net.TCPAddr).Port, listener.Close()
}

// install applies the operator's manifests and returns the identity that they give it.
func install(ctx context.Context) (*rest.Config, error) {
	for _, file := range []string{"manager/namespace", "manager/manager", "rbac/service_account", "rbac/role", "rbac/role_binding", "rbac/leader_election", "rbac/user_roles", "webhook/webhook"} {
		objects, err := testapi.ParseFile("config/" + file + ".yaml")
		if err != nil {
			return nil, err
		}
		for _, object := range objects {
			if err := server.Client.Create(ctx, object); err != nil {
				return nil, err
			}
		}
	}
	if err := startOperatorPod(ctx); err != nil {
		return nil, err
	}
	user, err := server.AddUser(envtest.User{Name: "system:serviceaccount:kofn-system:kofn-operator"}, server.Config)
	if err != nil {
		return nil, err
	}
	config := user.Config()
	config.Wrap(func(next http.RoundTripper) http.RoundTripper { return writeCounter{next} })
	return config, nil
}

// activity is what the operator did in one namespace.
type activity struct {
	writes, steps, closed int
	input                 control.Input
	drained               bool
	// onStep runs in place of settle, outside the lock.
	onStep func(control.Input) ([]control.Event, error)
}

type observer struct {
	mu         sync.Mutex
	namespaces map[string]*activity
}

// update edits a namespace's activity and returns a copy of it.
func (o *observer) update(namespace string, edit func(*activity)) activity {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.namespaces[namespace] == nil {
		o.namespaces[namespace] = new(activity)
	}
	edit(o.namespaces[namespace])
	return *o.namespaces[namespace]
}

var namespaceInPath = regexp.MustCompile(`/namespaces/([^/]+)/`)

type writeCounter struct{ next http.RoundTripper }

func (w writeCounter) RoundTrip(request *http.Request) (*http.Response, error) {
	if match := namespaceInPath.FindStringSubmatch(request.URL.Path); match != nil && request.Method != http.MethodGet {
		spy.update(match[1], func(a *activity) { a.writes++ })
	}
	return w.next.RoundTrip(request)
}

// standInLoop takes the place of the control loop, which needs pods that really run.
type standInLoop struct{ namespace string }

func (l *standInLoop) Step(_ context.Context, in control.Input) ([]control.Event, error) {
	l.namespace = in.Store.Namespace
	seen := in
	seen.Store = in.Store.DeepCopy()
	if a := spy.update(in.Store.Namespace, func(a *activity) { a.steps++; a.input = seen }); a.onStep != nil {
		return a.onStep(in)
	}
	settle(in, metav1.ConditionTrue)
	return nil, nil
}

func (l *standInLoop) Drained() (nodes []pools.Node) {
	a := spy.update(l.namespace, func(*activity) {})
	for _, node := range a.input.Nodes {
		if a.drained && !slices.Contains(pools.WantedBy(&a.input.Store.Spec), node.ID) {
			nodes = append(nodes, node.ID)
		}
	}
	return nodes
}

func (l *standInLoop) Close() { spy.update(l.namespace, func(a *activity) { a.closed++ }) }

// settle makes the store and its classes Ready.
func settle(in control.Input, redundant metav1.ConditionStatus) {
	set := func(conditions *[]metav1.Condition, generation int64, conditionType string, status metav1.ConditionStatus) {
		meta.SetStatusCondition(conditions, metav1.Condition{Type: conditionType, Status: status, Reason: "Stepped", ObservedGeneration: generation})
	}
	set(&in.Store.Status.Conditions, in.Store.Generation, v1alpha1.ConditionReady, metav1.ConditionTrue)
	set(&in.Store.Status.Conditions, in.Store.Generation, v1alpha1.ConditionRedundant, redundant)
	for _, class := range in.Classes {
		class.Status.Plan = &v1alpha1.Plan{TotalChunks: 6, DataChunks: 4, Overhead: 1.5}
		set(&class.Status.Conditions, class.Generation, v1alpha1.ConditionReady, metav1.ConditionTrue)
		set(&class.Status.Conditions, class.Generation, v1alpha1.ConditionFeasible, metav1.ConditionTrue)
	}
}
