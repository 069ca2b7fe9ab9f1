package resources

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	appsv1ac "k8s.io/client-go/applyconfigurations/apps/v1"
	corev1ac "k8s.io/client-go/applyconfigurations/core/v1"
	metav1ac "k8s.io/client-go/applyconfigurations/meta/v1"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/loop/pools"
	"github.com/kofn-io/kofn/internal/loop/translate"
)

// PoolSet returns the StatefulSet of a pool. The number of nodes is not in the pod template, so adding some restarts none.
func PoolSet(store *v1alpha1.CodedStore, site *Site, pool *v1alpha1.Pool) *appsv1ac.StatefulSetApplyConfiguration {
	set := statefulSet(store, Chunk, PoolName(store, pool.Name), poolLabels(store, pool.Name), site.Replicas[pool.Name], chunkTemplate(store, site, pool))
	set.Spec.WithVolumeClaimTemplates(claimTemplate(pool.Volume))
	return set
}

// NodeSet returns the StatefulSet of a node that is alone. It mounts the claim that the pool's would have made.
func NodeSet(store *v1alpha1.CodedStore, site *Site, pool *v1alpha1.Pool, node pools.Node) *appsv1ac.StatefulSetApplyConfiguration {
	name, labels, template := NodeName(store, node), poolLabels(store, pool.Name), chunkTemplate(store, site, pool)
	labels[nodeLabel] = node.String()
	template.Spec.WithVolumes(corev1ac.Volume().WithName(dataVolume).WithPersistentVolumeClaim(corev1ac.PersistentVolumeClaimVolumeSource().WithClaimName(ClaimName(name))))
	return statefulSet(store, Chunk, name, labels, 1, template)
}

// NodeClaim returns that claim.
func NodeClaim(store *v1alpha1.CodedStore, pool *v1alpha1.Pool, node pools.Node) *corev1.PersistentVolumeClaim {
	return &corev1.PersistentVolumeClaim{
		ObjectMeta: metav1.ObjectMeta{Name: ClaimName(NodeName(store, node)), Namespace: store.Namespace, Labels: poolLabels(store, pool.Name), Annotations: Kept()},
		Spec: corev1.PersistentVolumeClaimSpec{
			AccessModes: []corev1.PersistentVolumeAccessMode{corev1.ReadWriteOnce}, StorageClassName: pool.Volume.StorageClassName,
			Resources: corev1.VolumeResourceRequirements{Requests: corev1.ResourceList{corev1.ResourceStorage: pool.Volume.Size}},
		},
	}
}

// poolLabels has none for the default pool, whose selector was released without one and cannot change.
func poolLabels(store *v1alpha1.CodedStore, pool string) map[string]string {
	labels := roleLabels(store, Chunk)
	if pool != v1alpha1.DefaultPool {
		labels[poolLabel] = pool
	}
	return labels
}

func chunkTemplate(store *v1alpha1.CodedStore, site *Site, pool *v1alpha1.Pool) *corev1ac.PodTemplateSpecApplyConfiguration {
	c := container(Chunk, site.Image, store.Spec.Pods.Resources.Chunk, translate.ChunkMemory).
		WithArgs("--listen="+hostPort("", chunkPort), "--disk="+string(pool.Disk.Preset)).
		WithPorts(containerPort("chunk", chunkPort))
	if store.NoPacks() {
		c.WithArgs("--no-packs")
	}
	if pool.Disk.Emulate {
		c.WithArgs("--emulate")
		if readTime, bandwidth := translate.DiskFigures(pool.Disk); readTime > 0 || bandwidth > 0 {
			c.WithArgs("--emulate-read-time="+readTime.String(), "--emulate-bandwidth="+strconv.FormatInt(bandwidth, 10))
		}
	}
	placed := store.DeepCopy()
	if placed.Spec.Pods.Tolerations = slices.Concat(store.Spec.Pods.Tolerations, pool.Tolerations); len(pool.NodeSelector) > 0 {
		placed.Spec.Pods.NodeSelector = pool.NodeSelector
	}
	template := podTemplate(placed, site, Chunk, useData(c))
	peers := metav1ac.LabelSelector().WithMatchLabels(poolLabels(store, pool.Name))
	if pool.Name == v1alpha1.DefaultPool {
		peers.WithMatchExpressions(metav1ac.LabelSelectorRequirement().WithKey(poolLabel).WithOperator(metav1.LabelSelectorOpDoesNotExist))
	}
	spreadAmong(template.Spec, store.Spec.TopologyKey, peers)
	return template
}

// indexVolume returns what each member of the index claims.
func indexVolume(store *v1alpha1.CodedStore) v1alpha1.Volume {
	volume := store.Spec.IndexVolume
	volume.StorageClassName = cmp.Or(volume.StorageClassName, store.Spec.Volume.StorageClassName)
	return volume
}

// IndexSet returns the StatefulSet of the store's own index.
func IndexSet(store *v1alpha1.CodedStore, site *Site) *appsv1ac.StatefulSetApplyConfiguration {
	peers := indexHosts(store)
	for i, host := range peers {
		peers[i] = IndexPod(store, i) + "=" + hostPort(host, peerPort)
	}
	c := container(Index, site.Image, store.Spec.Pods.Resources.Index, "256Mi").
		WithEnv(corev1ac.EnvVar().WithName("POD_NAME").WithValueFrom(corev1ac.EnvVarSource().
			WithFieldRef(corev1ac.ObjectFieldSelector().WithFieldPath("metadata.name")))).
		WithArgs(
			"--name=$(POD_NAME)",
			"--listen="+hostPort("", indexPort),
			"--peer-listen="+hostPort("", peerPort),
			"--advertise="+hostPort(podHost(store, Index, "$(POD_NAME)"), indexPort),
			"--peers="+strings.Join(peers, ",")).
		WithPorts(containerPort("index", indexPort), containerPort("peer", peerPort))
	template := podTemplate(store, site, Index, useData(c))
	if site.IndexApart { // A host that the members cannot use, such as one that is cordoned, does not count as a domain.
		template.Spec.TopologySpreadConstraints[0].WithWhenUnsatisfiable(corev1.DoNotSchedule).WithNodeTaintsPolicy(corev1.NodeInclusionPolicyHonor)
	}
	set := statefulSet(store, Index, Name(store, Index), roleLabels(store, Index), IndexMembers, template)
	set.Spec.WithVolumeClaimTemplates(claimTemplate(indexVolume(store)))
	return set
}

// IsApart reports whether an index member's pod was made with [Site.IndexApart].
func IsApart(pod *corev1.PodSpec) bool {
	return slices.ContainsFunc(pod.TopologySpreadConstraints, func(c corev1.TopologySpreadConstraint) bool { return c.WhenUnsatisfiable == corev1.DoNotSchedule })
}

// useData keeps the data in a subdirectory, away from lost+found and the mount point's mode.
func useData(c *corev1ac.ContainerApplyConfiguration) *corev1ac.ContainerApplyConfiguration {
	return c.WithArgs("--dir=" + dataDir + "/store").WithVolumeMounts(corev1ac.VolumeMount().WithName(dataVolume).WithMountPath(dataDir))
}

func claimTemplate(volume v1alpha1.Volume) *corev1ac.PersistentVolumeClaimApplyConfiguration {
	spec := corev1ac.PersistentVolumeClaimSpec().
		WithAccessModes(corev1.ReadWriteOnce).
		WithResources(corev1ac.VolumeResourceRequirements().WithRequests(corev1.ResourceList{corev1.ResourceStorage: volume.Size}))
	spec.StorageClassName = volume.StorageClassName
	return new(corev1ac.PersistentVolumeClaimApplyConfiguration).WithName(dataVolume).WithSpec(spec)
}

// statefulSet leaves restarts to the operator, which knows when the data can spare a pod.
func statefulSet(store *v1alpha1.CodedStore, role Role, name string, labels map[string]string, replicas int, template *corev1ac.PodTemplateSpecApplyConfiguration) *appsv1ac.StatefulSetApplyConfiguration {
	return appsv1ac.StatefulSet(name, store.Namespace).
		WithLabels(labels).
		WithOwnerReferences(owner(store)).
		WithSpec(appsv1ac.StatefulSetSpec().
			WithReplicas(int32(replicas)).
			WithServiceName(Name(store, role)).
			WithSelector(metav1ac.LabelSelector().WithMatchLabels(labels)).
			WithPodManagementPolicy(appsv1.ParallelPodManagement).
			WithUpdateStrategy(appsv1ac.StatefulSetUpdateStrategy().WithType(appsv1.OnDeleteStatefulSetStrategyType)).
			WithPersistentVolumeClaimRetentionPolicy(appsv1ac.StatefulSetPersistentVolumeClaimRetentionPolicy().
				WithWhenDeleted(appsv1.RetainPersistentVolumeClaimRetentionPolicyType).
				WithWhenScaled(appsv1.RetainPersistentVolumeClaimRetentionPolicyType)).
			WithTemplate(template.WithLabels(labels)))
}
