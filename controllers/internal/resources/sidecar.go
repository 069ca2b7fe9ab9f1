package resources

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"k8s.io/apimachinery/pkg/api/resource"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	corev1ac "k8s.io/client-go/applyconfigurations/core/v1"

	"github.com/kofn-io/kofn/api/v1alpha1"
)

// SidecarLabel on an application's pod names the store whose gateway it wants beside it.
const SidecarLabel = "kofn.io/sidecar"

// containersAnnotation lists the containers that are pointed at the sidecar. Without it all are.
const containersAnnotation = "kofn.io/sidecar-containers"

// meshContainers are those without which a pod in a service mesh has no network.
var meshContainers = []string{"istio-init", "istio-validation", "istio-proxy", "linkerd-init", "linkerd-network-validator", "linkerd-proxy"}

const (
	sidecarName   = "kofn-gateway"
	sidecarMemory = "160Mi"
	// sidecarPort is not s3Port, which applications often have.
	sidecarPort = 7190
)

// InjectSidecar adds the store's gateway to a pod, on localhost, and points the
// pod's containers at it, with a key or, if that is nil, with the store's main pair. Doing so twice changes nothing more.
func InjectSidecar(pod *corev1.Pod, store *v1alpha1.CodedStore, key *v1alpha1.CodedAccessKey, image string) error {
	if !slices.ContainsFunc(pod.Spec.InitContainers, func(c corev1.Container) bool { return c.Name == sidecarName }) {
		var added corev1.PodSpec
		data, err := json.Marshal(sidecar(&pod.Spec, store, key != nil, image))
		if err != nil {
			return err
		}
		if err := json.Unmarshal(data, &added); err != nil {
			return err
		}
		// It goes first, so that other init containers can use it, but it needs the network to start.
		at := 0
		for i, c := range pod.Spec.InitContainers {
			if slices.Contains(meshContainers, c.Name) {
				at = i + 1
			}
		}
		pod.Spec.InitContainers = slices.Insert(pod.Spec.InitContainers, at, added.InitContainers...)
		pod.Spec.Volumes = append(pod.Spec.Volumes, added.Volumes...)
		metav1.SetMetaDataAnnotation(&pod.ObjectMeta, evictableVolumes, strings.TrimPrefix(pod.Annotations[evictableVolumes]+","+scratchVolume, ","))
	}
	pod.Labels[MemberLabel] = store.Name
	for _, name := range store.Spec.Pods.ImagePullSecrets {
		if secret := (corev1.LocalObjectReference{Name: name}); !slices.Contains(pod.Spec.ImagePullSecrets, secret) {
			pod.Spec.ImagePullSecrets = append(pod.Spec.ImagePullSecrets, secret)
		}
	}
	chosen, listed := pod.Annotations[containersAnnotation]
	names := strings.Fields(strings.ReplaceAll(chosen, ",", " "))
	for _, containers := range [][]corev1.Container{pod.Spec.InitContainers, pod.Spec.Containers} {
		for i, c := range containers {
			if c.Name != sidecarName && (!listed && !slices.Contains(meshContainers, c.Name) || slices.Contains(names, c.Name)) {
				pointAtSidecar(&containers[i], store, key)
			}
		}
	}
	for _, name := range names {
		if !slices.ContainsFunc(slices.Concat(pod.Spec.InitContainers, pod.Spec.Containers), func(c corev1.Container) bool { return c.Name == name }) {
			return fmt.Errorf("the annotation %s names %q, and the pod has no such container", containersAnnotation, name)
		}
	}
	return nil
}

// sidecarResources fills in what a quota on limits needs, and keeps a Guaranteed pod so.
func sidecarResources(pod *corev1.PodSpec, r v1alpha1.Resources) v1alpha1.Resources {
	limited, guaranteed := true, true
	for _, c := range slices.Concat(pod.InitContainers, pod.Containers) {
		limits, requests := c.Resources.Limits, c.Resources.Requests
		limited = limited && !limits.Cpu().IsZero()
		guaranteed = guaranteed && limited && !limits.Memory().IsZero() && limits.Cpu().Equal(*requests.Cpu()) && limits.Memory().Equal(*requests.Memory())
	}
	fill := func(limit, request **resource.Quantity, usualLimit, usualRequest string) {
		if *limit != nil {
			return
		}
		if *limit = new(resource.MustParse(usualLimit)); *request == nil && !guaranteed {
			*request = new(resource.MustParse(usualRequest))
		} else if *request != nil && (guaranteed || (*request).Cmp(**limit) > 0) {
			*limit = *request
		}
	}
	if fill(&r.Limits.Memory, &r.Requests.Memory, "256Mi", sidecarMemory); limited {
		fill(&r.Limits.CPU, &r.Requests.CPU, "1", usualCPU)
	}
	return r
}

func sidecar(pod *corev1.PodSpec, store *v1alpha1.CodedStore, declaredKeysOnly bool, image string) *corev1ac.PodSpecApplyConfiguration {
	c := container(Gateway, image, sidecarResources(pod, store.Spec.Pods.Resources.Sidecar), sidecarMemory).
		WithName(sidecarName).
		WithRestartPolicy(corev1.ContainerRestartPolicyAlways).
		WithArgs("--listen="+hostPort("127.0.0.1", sidecarPort), "--memory=64Mi").
		// The application starts only once this probe has passed.
		WithStartupProbe(probe("/readyz").WithPeriodSeconds(1).WithFailureThreshold(300))
	c.ReadinessProbe = nil
	// It runs as the pod's user, or else as the image's.
	c.SecurityContext.WithRunAsNonRoot(true).WithSeccompProfile(corev1ac.SeccompProfile().WithType(corev1.SeccompProfileTypeRuntimeDefault))
	if security := pod.SecurityContext; security != nil && security.RunAsUser != nil && *security.RunAsUser == 0 {
		c.SecurityContext.WithRunAsUser(nonRootID)
	}
	volumes := []*corev1ac.VolumeApplyConfiguration{certificatesVolume(store)}
	if declaredKeysOnly {
		c.WithArgs("--declared-keys-only")
	} else {
		volumes = append(volumes, useCredentials(store, c))
	}
	volumes = append(volumes, useIndex(store, c)...)
	for _, volume := range volumes {
		volume.Secret.WithDefaultMode(0o444) // The pod's fsGroup is not ours to set. Only the sidecar mounts these.
	}
	volumes = append(volumes, useScratch(c))
	return corev1ac.PodSpec().WithInitContainers(c).WithVolumes(volumes...)
}

// pointAtSidecar keeps what the container sets itself, such as a read-only key.
func pointAtSidecar(c *corev1.Container, store *v1alpha1.CodedStore, key *v1alpha1.CodedAccessKey) {
	has := func(name string) bool {
		return slices.ContainsFunc(c.Env, func(v corev1.EnvVar) bool { return v.Name == name })
	}
	if !has(endpointKey) && !has(s3EndpointKey) {
		c.Env = append(c.Env, corev1.EnvVar{Name: endpointVariable(store), Value: "http://" + hostPort("127.0.0.1", sidecarPort)})
	}
	if !has(regionKey) {
		c.Env = append(c.Env, corev1.EnvVar{Name: regionKey, Value: region})
	}
	if has(AccessKey) || has(SecretKey) {
		return
	}
	if key == nil && len(c.EnvFrom) == 0 {
		for _, name := range []string{AccessKey, SecretKey} {
			c.Env = append(c.Env, corev1.EnvVar{Name: name, ValueFrom: &corev1.EnvVarSource{SecretKeyRef: &corev1.SecretKeySelector{
				LocalObjectReference: corev1.LocalObjectReference{Name: CredentialsName(store)}, Key: name, Optional: new(true),
			}}})
		}
		return
	}
	// env would override a pair that the container takes with envFrom. The first source there gives way to all others.
	secret := MainKeyMeta(store).Name
	if key != nil {
		secret = key.SecretName()
	}
	if !slices.ContainsFunc(c.EnvFrom, func(from corev1.EnvFromSource) bool {
		return from.SecretRef != nil && from.SecretRef.Name == secret && from.Prefix == ""
	}) {
		c.EnvFrom = slices.Insert(c.EnvFrom, 0, corev1.EnvFromSource{SecretRef: &corev1.SecretEnvSource{LocalObjectReference: corev1.LocalObjectReference{Name: secret}}})
	}
}
