// Package controllers is the operator: it gives each CodedStore its pods, and
// runs the control loop over the store with its classes, buckets and keys.
//
// It decides nothing about codes; that is the loop's job. It writes to the
// Kubernetes API only when something differs, and never deletes a volume claim
// or a Secret.
package controllers

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"strings"
	"time"

	"github.com/go-logr/logr"
	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	networkingv1 "k8s.io/api/networking/v1"
	policyv1 "k8s.io/api/policy/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/runtime"
	clientgoscheme "k8s.io/client-go/kubernetes/scheme"
	"k8s.io/client-go/rest"
	"k8s.io/client-go/util/workqueue"
	"sigs.k8s.io/controller-runtime/pkg/builder"
	"sigs.k8s.io/controller-runtime/pkg/cache"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/controller"
	"sigs.k8s.io/controller-runtime/pkg/handler"
	"sigs.k8s.io/controller-runtime/pkg/healthz"
	"sigs.k8s.io/controller-runtime/pkg/manager"
	"sigs.k8s.io/controller-runtime/pkg/metrics"
	metricsserver "sigs.k8s.io/controller-runtime/pkg/metrics/server"
	"sigs.k8s.io/controller-runtime/pkg/predicate"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"
	"sigs.k8s.io/controller-runtime/pkg/webhook"
	"sigs.k8s.io/controller-runtime/pkg/webhook/admission"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/controllers/internal/resources"
	"github.com/kofn-io/kofn/internal/loop/control"
)

// +kubebuilder:rbac:groups=kofn.io,resources=codedstores;codedstorageclasses;codedbuckets;codedaccesskeys,verbs=get;list;watch
// +kubebuilder:rbac:groups=kofn.io,resources=codedstores/status;codedstorageclasses/status;codedbuckets/status;codedaccesskeys/status,verbs=patch
// +kubebuilder:rbac:groups=kofn.io,resources=codedstores/finalizers,verbs=update
// +kubebuilder:rbac:groups=apps,resources=statefulsets;deployments,verbs=get;list;watch;create;patch
// +kubebuilder:rbac:groups=apps,resources=statefulsets,verbs=delete
// +kubebuilder:rbac:groups="",resources=services,verbs=get;list;watch;create;patch
// +kubebuilder:rbac:groups="",resources=pods,verbs=get;list;watch;delete
// +kubebuilder:rbac:groups="",resources=nodes,verbs=list;watch
// +kubebuilder:rbac:groups="",resources=persistentvolumeclaims,verbs=get;list;watch;create;patch
// +kubebuilder:rbac:groups=kofn.io,resources=codedstorageclasses;codedbuckets;codedaccesskeys,verbs=patch
// +kubebuilder:rbac:groups=policy,resources=poddisruptionbudgets,verbs=get;list;watch;create;patch
// +kubebuilder:rbac:groups=networking.k8s.io,resources=networkpolicies,verbs=get;list;watch;create;patch
// +kubebuilder:rbac:groups="",resources=secrets,verbs=get;create;update
// +kubebuilder:rbac:groups=events.k8s.io,resources=events,verbs=create;patch

const (
	stepInterval = 5 * time.Second
	// concurrentStores is large because a worker mostly waits for a store's pods to answer.
	concurrentStores = 16
	containerName    = "operator"
)

// Options configure the operator.
type Options struct {
	// Image is what the stores' pods run. If empty, the image of the operator's own pod.
	Image string
	// Namespace and Pod say where the operator runs. Its lease is in Namespace.
	Namespace, Pod string
	// Namespaces lists those whose stores it runs, as a,b. If empty, all.
	Namespaces string
	// MonitoringLabels go on each store's PrometheusRule and PodMonitor, and are written as a=b,c=d.
	// If empty, those that a Prometheus of the cluster selects by.
	MonitoringLabels string
	// LeaderElection lets several replicas run, of which one acts.
	LeaderElection bool
	// Admin is the address for /healthz, /readyz and /metrics.
	Admin string
	// WebhookHost and WebhookPort are where the sidecar webhook listens.
	WebhookHost string
	WebhookPort int
	// Pace is how many times faster than in production the tuner's windows and cool-downs run.
	Pace float64
	// Logger receives the operator's log.
	Logger *slog.Logger
}

// Run runs the operator until ctx ends or it loses its lease. The process must
// exit when it returns, because another replica may lead at once.
func Run(ctx context.Context, config *rest.Config, options Options) error {
	return run(ctx, config, options, stepInterval, func(log *slog.Logger) loop { return control.NewLoop(log) })
}

func run(ctx context.Context, config *rest.Config, options Options, interval time.Duration, newLoop func(*slog.Logger) loop) error {
	certificate := &webhookCertificate{namespace: options.Namespace, interval: 2 * interval}
	monitoringLabels, err := labels.ConvertSelectorToLabelsMap(options.MonitoringLabels)
	if err != nil {
		return fmt.Errorf("the monitoring labels must be written as a=b,c=d: %w", err)
	}
	assignsUsers, err := inspect(config)
	if err != nil {
		return fmt.Errorf("starting the operator: %w", err)
	}
	mgr, err := newManager(config, options, certificate)
	if err != nil {
		return fmt.Errorf("starting the operator: %w", err)
	}
	writer, live := client.WithFieldOwner(mgr.GetClient(), resources.Manager), mgr.GetAPIReader()
	if options.Image == "" {
		if options.Image, err = ownImage(ctx, live, options); err != nil {
			return err
		}
	}
	certificate.secrets = secretKeeper{client: writer, live: live}
	mgr.GetWebhookServer().Register(webhookPath, admission.WithDefaulter[*corev1.Pod](mgr.GetScheme(), injector{stores: live, image: options.Image}))
	r := &reconciler{
		client: writer, live: live, secrets: certificate.secrets,
		recorder: mgr.GetEventRecorder(resources.Manager),
		loops:    newLoops(options.Logger, newLoop),
		options:  options, interval: interval, assignsUsers: assignsUsers, monitoringLabels: monitoringLabels,
		applied: generations{byName: map[appliedName]int64{}},
	}
	defer r.loops.closeAll()
	if err := errors.Join(r.watch(mgr), mgr.Add(certificate)); err != nil {
		return fmt.Errorf("starting the operator: %w", err)
	}
	if err := metrics.Registry.Register(collector{cache: mgr.GetCache(), elected: mgr.Elected()}); err != nil {
		return fmt.Errorf("registering metrics: %w", err)
	}
	return mgr.Start(ctx)
}

func newManager(config *rest.Config, options Options, certificate *webhookCertificate) (manager.Manager, error) {
	scheme := runtime.NewScheme()
	if err := errors.Join(clientgoscheme.AddToScheme(scheme), v1alpha1.AddToScheme(scheme)); err != nil {
		return nil, err
	}
	ours := cache.ByObject{Label: labels.SelectorFromSet(labels.Set{resources.ManagedByLabel: resources.Manager})}
	members, err := labels.Parse(resources.MemberLabel)
	if err != nil {
		return nil, err
	}
	var namespaces map[string]cache.Config
	for name := range strings.FieldsSeq(strings.ReplaceAll(options.Namespaces, ",", " ")) {
		if namespaces == nil {
			namespaces = map[string]cache.Config{}
		}
		namespaces[name] = cache.Config{}
	}
	return manager.New(config, manager.Options{
		Scheme: scheme,
		Logger: logr.FromSlogHandler(options.Logger.Handler()),
		Cache: cache.Options{
			DefaultNamespaces: namespaces,
			DefaultTransform:  cache.TransformStripManagedFields(),
			ByObject: map[client.Object]cache.ByObject{
				&corev1.Pod{}:                   {Label: members},
				&corev1.Service{}:               ours,
				&corev1.PersistentVolumeClaim{}: ours,
				&appsv1.StatefulSet{}:           ours,
				&appsv1.Deployment{}:            ours,
				&policyv1.PodDisruptionBudget{}: ours,
				&networkingv1.NetworkPolicy{}:   ours,
			},
		},
		WebhookServer: webhook.NewServer(webhook.Options{
			Host: options.WebhookHost, Port: options.WebhookPort, TLSOpts: []func(*tls.Config){certificate.serveWith},
		}),
		Metrics: metricsserver.Options{
			BindAddress: options.Admin,
			ExtraHandlers: map[string]http.Handler{
				"/healthz": healthz.CheckHandler{Checker: healthz.Ping},
				"/readyz":  healthz.CheckHandler{Checker: certificate.ready},
			},
		},
		LeaderElection:                options.LeaderElection,
		LeaderElectionID:              resources.Manager,
		LeaderElectionNamespace:       options.Namespace,
		LeaderElectionReleaseOnCancel: true,
	})
}

// ownImage lets whatever sets the operator's image set that of the stores too.
func ownImage(ctx context.Context, reader client.Reader, options Options) (string, error) {
	if options.Namespace == "" || options.Pod == "" {
		return "", errors.New("no image for the stores' pods: name one, or the operator's own pod")
	}
	var pod corev1.Pod
	if err := reader.Get(ctx, client.ObjectKey{Namespace: options.Namespace, Name: options.Pod}, &pod); err != nil {
		return "", fmt.Errorf("finding the operator's own image: %w", err)
	}
	for _, c := range pod.Spec.Containers {
		if c.Name == containerName {
			return c.Image, nil
		}
	}
	return "", fmt.Errorf("finding the operator's own image: pod %s has no container %q", pod.Name, containerName)
}

// watch queues a store's name whenever something that belongs to it changes.
// Classes share disks, so they are reconciled with their store and never alone.
func (r *reconciler) watch(mgr manager.Manager) error {
	// The operator's own writes of status must not wake it.
	edited := builder.WithPredicates(predicate.Or[client.Object](predicate.GenerationChangedPredicate{}, predicate.AnnotationChangedPredicate{}))
	return builder.ControllerManagedBy(mgr).
		For(&v1alpha1.CodedStore{}, edited).
		Watches(&v1alpha1.CodedStorageClass{}, handler.EnqueueRequestsFromMapFunc(storeOf), edited).
		Watches(&v1alpha1.CodedBucket{}, handler.EnqueueRequestsFromMapFunc(storeOf), edited).
		Watches(&v1alpha1.CodedAccessKey{}, handler.EnqueueRequestsFromMapFunc(storeOf), edited).
		Watches(&corev1.Pod{}, handler.EnqueueRequestsFromMapFunc(storeOf)).
		Owns(&corev1.Service{}).
		Owns(&appsv1.StatefulSet{}).
		Owns(&appsv1.Deployment{}).
		WithOptions(controller.Options{
			MaxConcurrentReconciles: concurrentStores,
			// A lasting error must not slow the control loop down.
			RateLimiter: workqueue.NewTypedItemExponentialFailureRateLimiter[reconcile.Request](r.interval/10, r.interval),
		}).
		Complete(r)
}

func storeName(object client.Object) string {
	name := object.GetLabels()[resources.MemberLabel]
	switch object := object.(type) {
	case *v1alpha1.CodedStorageClass:
		name = object.Spec.Store
	case *v1alpha1.CodedBucket:
		name = object.Spec.Store
	case *v1alpha1.CodedAccessKey:
		name = object.Spec.Store
	}
	return name
}

func storeOf(_ context.Context, object client.Object) []reconcile.Request {
	name := storeName(object)
	if name == "" {
		return nil
	}
	return []reconcile.Request{{NamespacedName: client.ObjectKey{Namespace: object.GetNamespace(), Name: name}}}
}
