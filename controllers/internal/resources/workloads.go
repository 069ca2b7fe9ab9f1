package resources

import (
	"cmp"
	"strconv"
	"strings"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/util/intstr"
	appsv1ac "k8s.io/client-go/applyconfigurations/apps/v1"
	corev1ac "k8s.io/client-go/applyconfigurations/core/v1"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/loop/translate"
)

// Owned returns the store's workloads, which run image, and what connects them.
func Owned(store *v1alpha1.CodedStore, image, operatorNamespace string) []runtime.ApplyConfiguration {
	s3 := service(store, s3ServiceName(store), Gateway, servicePort("s3", s3Port)).WithAnnotations(store.Spec.S3.ServiceAnnotations)
	s3.Spec.Type = unlessEmpty(corev1.ServiceType(store.Spec.S3.ServiceType))
	owned := []runtime.ApplyConfiguration{networkPolicy(store, operatorNamespace)}
	if RunsEtcd(store) {
		owned = append(owned, headlessService(store, Index, servicePort("index", indexPort), servicePort("peer", peerPort)), indexSet(store, image))
	}
	return append(owned,
		headlessService(store, Chunk, servicePort("chunk", chunkPort)), chunkSet(store, image),
		s3, gatewayDeployment(store, image), moverDeployment(store, image))
}

// chunkSet keeps the number of nodes out of the pod template, so that adding
// nodes restarts none.
func chunkSet(store *v1alpha1.CodedStore, image string) *appsv1ac.StatefulSetApplyConfiguration {
	c := container(Chunk, image, store.Spec.Pods.Resources.Chunk, "128Mi").
		WithArgs("--listen="+hostPort("", chunkPort), "--disk="+string(store.Spec.Disk.Preset)).
		WithPorts(containerPort("chunk", chunkPort))
	if store.NoPacks() {
		c.WithArgs("--no-packs")
	}
	if limit := store.Spec.Pods.Resources.Chunk.Limits.Memory; limit != nil {
		c.WithEnv(corev1ac.EnvVar().WithName("GOMEMLIMIT").WithValue(strconv.FormatInt(limit.Value()/10*9, 10)))
	}
	if store.Spec.Disk.Emulate {
		c.WithArgs("--emulate")
		if readTime, bandwidth := translate.DiskFigures(store.Spec.Disk); readTime > 0 || bandwidth > 0 {
			c.WithArgs("--emulate-read-time="+readTime.String(), "--emulate-bandwidth="+strconv.FormatInt(bandwidth, 10))
		}
	}
	return statefulSet(store, Chunk, store.Spec.Nodes, c, store.Spec.Volume)
}

func indexSet(store *v1alpha1.CodedStore, image string) *appsv1ac.StatefulSetApplyConfiguration {
	peers := indexHosts(store)
	for i, host := range peers {
		peers[i] = PodName(store, Index, i) + "=" + hostPort(host, peerPort)
	}
	c := container(Index, image, store.Spec.Pods.Resources.Index, "256Mi").
		WithEnv(corev1ac.EnvVar().WithName("POD_NAME").WithValueFrom(corev1ac.EnvVarSource().
			WithFieldRef(corev1ac.ObjectFieldSelector().WithFieldPath("metadata.name")))).
		WithArgs(
			"--name=$(POD_NAME)",
			"--listen="+hostPort("", indexPort),
			"--peer-listen="+hostPort("", peerPort),
			"--advertise="+hostPort(podHost(store, Index, "$(POD_NAME)"), indexPort),
			"--peers="+strings.Join(peers, ",")).
		WithPorts(containerPort("index", indexPort), containerPort("peer", peerPort))
	volume := store.Spec.IndexVolume
	volume.StorageClassName = cmp.Or(volume.StorageClassName, store.Spec.Volume.StorageClassName)
	return statefulSet(store, Index, IndexMembers, c, volume)
}

// statefulSet leaves restarts to the operator, which knows when the data can spare a pod.
func statefulSet(store *v1alpha1.CodedStore, role Role, replicas int32, c *corev1ac.ContainerApplyConfiguration, volume v1alpha1.Volume) *appsv1ac.StatefulSetApplyConfiguration {
	claimSpec := corev1ac.PersistentVolumeClaimSpec().
		WithAccessModes(corev1.ReadWriteOnce).
		WithResources(corev1ac.VolumeResourceRequirements().WithRequests(corev1.ResourceList{corev1.ResourceStorage: volume.Size}))
	claimSpec.StorageClassName = volume.StorageClassName
	// The data is in a subdirectory, away from lost+found and the mount point's mode.
	c.WithArgs("--dir=" + dataDir + "/store").WithVolumeMounts(corev1ac.VolumeMount().WithName(dataVolume).WithMountPath(dataDir))

	return appsv1ac.StatefulSet(Name(store, role), store.Namespace).
		WithLabels(roleLabels(store, role)).
		WithOwnerReferences(owner(store)).
		WithSpec(appsv1ac.StatefulSetSpec().
			WithReplicas(replicas).
			WithServiceName(Name(store, role)).
			WithSelector(selector(store, role)).
			WithPodManagementPolicy(appsv1.ParallelPodManagement).
			WithUpdateStrategy(appsv1ac.StatefulSetUpdateStrategy().WithType(appsv1.OnDeleteStatefulSetStrategyType)).
			WithPersistentVolumeClaimRetentionPolicy(appsv1ac.StatefulSetPersistentVolumeClaimRetentionPolicy().
				WithWhenDeleted(appsv1.RetainPersistentVolumeClaimRetentionPolicyType).
				WithWhenScaled(appsv1.RetainPersistentVolumeClaimRetentionPolicyType)).
			WithTemplate(podTemplate(store, role, c)).
			WithVolumeClaimTemplates(new(corev1ac.PersistentVolumeClaimApplyConfiguration).WithName(dataVolume).WithSpec(claimSpec)))
}

func gatewayDeployment(store *v1alpha1.CodedStore, image string) *appsv1ac.DeploymentApplyConfiguration {
	c := container(Gateway, image, store.Spec.Pods.Resources.Gateway, "384Mi").
		WithArgs("--listen="+hostPort("", s3Port), "--memory=256Mi").
		WithPorts(containerPort("s3", s3Port)).
		// A gateway that is told to stop serves on until the Service has dropped it.
		WithLifecycle(corev1ac.Lifecycle().WithPreStop(corev1ac.LifecycleHandler().WithSleep(corev1ac.SleepAction().WithSeconds(5))))
	volumes := append(useIndex(store, c), useCredentials(store, c), useScratch(c))
	if secret := store.Spec.S3.TLSSecret; secret != "" {
		forS3TLS.mount(c)
		volumes = append(volumes, forS3TLS.volume(secret))
	}
	template := podTemplate(store, Gateway, c, volumes...)
	strategy := appsv1ac.DeploymentStrategy().
		WithType(appsv1.RollingUpdateDeploymentStrategyType).
		WithRollingUpdate(appsv1ac.RollingUpdateDeployment().WithMaxUnavailable(intstr.FromInt32(0)).WithMaxSurge(intstr.FromInt32(1)))
	return deployment(store, Gateway, store.Spec.Gateways, template, strategy)
}

func moverDeployment(store *v1alpha1.CodedStore, image string) *appsv1ac.DeploymentApplyConfiguration {
	c := container(Mover, image, store.Spec.Pods.Resources.Mover, "256Mi")
	strategy := appsv1ac.DeploymentStrategy().WithType(appsv1.RecreateDeploymentStrategyType)
	return deployment(store, Mover, max(store.Spec.Movers, 1), podTemplate(store, Mover, c, append(useIndex(store, c), useScratch(c))...), strategy)
}

func deployment(store *v1alpha1.CodedStore, role Role, replicas int32, template *corev1ac.PodTemplateSpecApplyConfiguration, strategy *appsv1ac.DeploymentStrategyApplyConfiguration) *appsv1ac.DeploymentApplyConfiguration {
	return appsv1ac.Deployment(Name(store, role), store.Namespace).
		WithLabels(roleLabels(store, role)).
		WithOwnerReferences(owner(store)).
		WithSpec(appsv1ac.DeploymentSpec().
			WithReplicas(replicas).
			WithSelector(selector(store, role)).
			WithStrategy(strategy).
			WithTemplate(template.WithAnnotations(map[string]string{evictableVolumes: scratchVolume})))
}

func service(store *v1alpha1.CodedStore, name string, role Role, ports ...*corev1ac.ServicePortApplyConfiguration) *corev1ac.ServiceApplyConfiguration {
	return corev1ac.Service(name, store.Namespace).
		WithLabels(roleLabels(store, role)).
		WithOwnerReferences(owner(store)).
		WithSpec(corev1ac.ServiceSpec().WithSelector(roleLabels(store, role)).WithPorts(ports...))
}

// headlessService names pods before they are ready: index members must find each other to become so.
func headlessService(store *v1alpha1.CodedStore, role Role, ports ...*corev1ac.ServicePortApplyConfiguration) *corev1ac.ServiceApplyConfiguration {
	s := service(store, Name(store, role), role, ports...)
	s.Spec.WithClusterIP(corev1.ClusterIPNone).WithPublishNotReadyAddresses(true)
	return s
}

func servicePort(name string, port int32) *corev1ac.ServicePortApplyConfiguration {
	return corev1ac.ServicePort().WithName(name).WithPort(port).WithTargetPort(intstr.FromString(name))
}
