package controllers

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/client-go/tools/events"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/log"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/controllers/internal/resources"
	"github.com/kofn-io/kofn/internal/loop/control"
	"github.com/kofn-io/kofn/internal/loop/pools"
	"github.com/kofn-io/kofn/internal/loop/translate"
	"github.com/kofn-io/kofn/pkg/dataplane/index"
)

// stepTimeout leaves room to plan for a large store.
const stepTimeout = 5 * time.Minute

type reconciler struct {
	client client.Client
	// live reads past the cache. kofn's own kinds go through it because each
	// step builds on the status that the last one wrote.
	live     client.Reader
	recorder events.EventRecorder
	loops    *loops
	secrets  secretKeeper
	options  Options
	interval time.Duration
	// assignsUsers is as in resources.Site.
	assignsUsers     bool
	monitoringLabels labels.Set
	applied          generations
	prometheuses     prometheuses
}

// Reconcile makes one pass over a store and all that belongs to it. Each part of the pass
// edits their status in memory, and what changed is written once, at the end.
func (r *reconciler) Reconcile(ctx context.Context, request reconcile.Request) (reconcile.Result, error) {
	before, err := r.read(ctx, request.NamespacedName)
	if err != nil {
		return reconcile.Result{}, err
	}
	f := before.clone()
	if f.store == nil {
		r.loops.close(request.NamespacedName)
		r.applied.forget(request.NamespacedName)
		f.setNotReady(reasonStoreNotFound, fmt.Sprintf("There is no CodedStore %q in this namespace.", request.Name))
		return reconcile.Result{}, r.write(ctx, before, f)
	}
	if err := errors.Join(r.advance(ctx, f), r.write(ctx, before, f)); err != nil {
		return reconcile.Result{}, err
	}
	return reconcile.Result{RequeueAfter: r.interval}, nil
}

// read returns a family without a store if the store is gone or going.
func (r *reconciler) read(ctx context.Context, key client.ObjectKey) (*family, error) {
	f := &family{store: new(v1alpha1.CodedStore)}
	switch err := r.live.Get(ctx, key, f.store); {
	case apierrors.IsNotFound(err), f.store.DeletionTimestamp != nil:
		f.store = nil
	case err != nil:
		return nil, fmt.Errorf("reading the store: %w", err)
	}
	var classes v1alpha1.CodedStorageClassList
	var buckets v1alpha1.CodedBucketList
	var keys v1alpha1.CodedAccessKeyList
	for _, list := range []client.ObjectList{&classes, &buckets, &keys} {
		if err := r.live.List(ctx, list, client.InNamespace(key.Namespace)); err != nil {
			return nil, fmt.Errorf("listing the store's classes, buckets and keys: %w", err)
		}
	}
	f.classes, f.buckets, f.keys = belonging(classes.Items, key.Name), belonging(buckets.Items, key.Name), belonging(keys.Items, key.Name)
	return f, nil
}

func belonging[T any, P interface {
	*T
	client.Object
}](items []T, store string) (found []P) {
	for i := range items {
		if item := P(&items[i]); storeName(item) == store {
			found = append(found, item)
		}
	}
	return found
}

func (r *reconciler) advance(ctx context.Context, f *family) error {
	f.store.Status.Endpoint = resources.Endpoint(f.store)
	f.store.Status.CredentialsSecret = resources.CredentialsName(f.store)

	if err := r.locateIndex(ctx, f.store); err != nil {
		return err
	}
	id, err := r.secrets.ensureIdentity(ctx, f.store)
	if err != nil {
		f.setProvisionFailure(err)
		// A store that ran goes on serving, but nothing is known of it without its certificates.
		f.setUnknown(reasonProvisioningFailed, err.Error())
		return err
	}
	s, err := r.survey(ctx, f.store)
	if err == nil {
		err = r.placeNodes(ctx, s)
	}
	if err != nil {
		return err
	}
	// What cannot be provided, say for want of quota, does not stop the tuning of what runs.
	failure := errors.Join(r.secrets.ensureCredentials(ctx, f.store), r.applyAll(ctx, resources.Owned(f.store, &s.Site)), r.applySets(ctx, s))
	extras := r.keepClaims(ctx, s)
	if len(pools.DomainsIn(&f.store.Status)) == 0 {
		f.setNotReady(reasonWaitingForPods, s.unscheduledMessage())
	} else if err := r.step(ctx, f, s, id); err != nil {
		// The loop has put this in the conditions, and it is normal while pods start.
		log.FromContext(ctx).Info("The control loop's step was cut short", "cause", err.Error())
	}
	f.explainDeletions()

	extras = errors.Join(extras, r.applyAll(ctx, resources.Budgets(f.store, f.classes, s.handingOver())), r.monitor(ctx, f), id.databaseErr)
	next := rollout{}
	if failure == nil {
		next, failure = r.rollOut(ctx, f, s)
	}
	switch failure = errors.Join(failure, extras); {
	case failure != nil:
		f.setProvisionFailure(failure)
	case next.reason != "":
		f.setProvisioned(metav1.ConditionFalse, next.reason, next.message)
	default:
		f.setProvisioned(metav1.ConditionTrue, reasonUpToDate, "All pods are current and ready.")
	}
	return failure
}

func (r *reconciler) step(ctx context.Context, f *family, s *survey, id identity) error {
	running, err := r.loops.get(f.store, id)
	if err != nil {
		return err
	}
	in := control.Input{
		Store: f.store, Warnings: s.warnings, Classes: f.classes, Buckets: f.buckets, Keys: r.secrets.deliverKeys(ctx, f),
		Index: resources.IndexAddresses(f.store), IndexPrefix: resources.IndexPrefix(f.store),
		IndexDatabase: index.Database{Untrusted: true}, TLS: running.tls, IndexTLS: running.indexTLS, Pace: r.options.Pace,
	}
	if resources.Database(f.store) != nil {
		in.IndexDatabase = id.database
	} else if id.database.URL != "" {
		in.MigrateTo = &control.Destination{Database: id.database, Prefix: resources.SharedPrefix(f.store)}
	}
	domains := pools.DomainsIn(&f.store.Status)
	for _, id := range domains.Nodes() {
		node := control.Node{Node: translate.Node{ID: id, Domain: domains[id], Size: sizeOf(s.claims[resources.ClaimName(resources.NodeName(f.store, id))])}}
		node.Address, node.Admin = resources.ChunkAddresses(f.store, s.Pod(f.store, id))
		in.Nodes = append(in.Nodes, node)
	}
	in.Gateways, in.Sidecars = readers(s.pods)

	ctx, cancel := context.WithTimeout(ctx, stepTimeout)
	defer cancel()
	happened, err := running.Step(ctx, in)
	f.events = append(f.events, happened...)
	for _, node := range running.Drained() {
		delete(domains, node) // The next pass removes its pod.
	}
	domains.Record(&f.store.Status)
	return err
}

// readers returns the admin addresses of the gateways that are in the Service,
// and of the sidecars that run, whether or not their applications are ready.
func readers(pods podsByName) (gateways, sidecars []string) {
	for _, pod := range pods {
		_, ready := readySince(pod)
		switch address := resources.AdminAddress(pod.Status.PodIP); {
		case pod.Status.PodIP == "" || pod.Status.Phase != corev1.PodRunning:
		case pod.Labels[resources.SidecarLabel] != "":
			sidecars = append(sidecars, address)
		case ready && pod.Labels[resources.RoleLabel] == string(resources.Gateway):
			gateways = append(gateways, address)
		}
	}
	slices.Sort(gateways)
	slices.Sort(sidecars)
	return gateways, sidecars
}
