package resources

import (
	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/util/intstr"
	appsv1ac "k8s.io/client-go/applyconfigurations/apps/v1"
	corev1ac "k8s.io/client-go/applyconfigurations/core/v1"

	"github.com/kofn-io/kofn/api/v1alpha1"
)

// Owned returns the store's Deployments, and what connects its pods.
func Owned(store *v1alpha1.CodedStore, site *Site) []runtime.ApplyConfiguration {
	s3 := service(store, s3ServiceName(store), Gateway, servicePort("s3", s3Port)).WithAnnotations(store.Spec.S3.ServiceAnnotations)
	s3.Spec.Type = unlessEmpty(corev1.ServiceType(store.Spec.S3.ServiceType))
	owned := []runtime.ApplyConfiguration{networkPolicy(store, site)}
	if RunsEtcd(store) {
		owned = append(owned, headlessService(store, Index, servicePort("index", indexPort), servicePort("peer", peerPort)))
	}
	return append(owned, headlessService(store, Chunk, servicePort("chunk", chunkPort)), s3, gatewayDeployment(store, site), moverDeployment(store, site))
}

func gatewayDeployment(store *v1alpha1.CodedStore, site *Site) *appsv1ac.DeploymentApplyConfiguration {
	c := container(Gateway, site.Image, store.Spec.Pods.Resources.Gateway, "384Mi").
		WithArgs("--listen="+hostPort("", s3Port), "--memory=256Mi").
		WithPorts(containerPort("s3", s3Port)).
		// A gateway that is told to stop serves on until the Service has dropped it.
		WithLifecycle(corev1ac.Lifecycle().WithPreStop(corev1ac.LifecycleHandler().WithSleep(corev1ac.SleepAction().WithSeconds(5))))
	volumes := append(useIndex(store, c), useCredentials(store, c), useScratch(c))
	if secret := store.Spec.S3.TLSSecret; secret != "" {
		forS3TLS.mount(c)
		volumes = append(volumes, forS3TLS.volume(secret))
	}
	template := podTemplate(store, site, Gateway, c, volumes...)
	strategy := appsv1ac.DeploymentStrategy().
		WithType(appsv1.RollingUpdateDeploymentStrategyType).
		WithRollingUpdate(appsv1ac.RollingUpdateDeployment().WithMaxUnavailable(intstr.FromInt32(0)).WithMaxSurge(intstr.FromInt32(1)))
	return deployment(store, Gateway, store.Spec.Gateways, template, strategy)
}

func moverDeployment(store *v1alpha1.CodedStore, site *Site) *appsv1ac.DeploymentApplyConfiguration {
	c := container(Mover, site.Image, store.Spec.Pods.Resources.Mover, "256Mi")
	strategy := appsv1ac.DeploymentStrategy().WithType(appsv1.RecreateDeploymentStrategyType)
	return deployment(store, Mover, max(store.Spec.Movers, 1), podTemplate(store, site, Mover, c, append(useIndex(store, c), useScratch(c))...), strategy)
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
