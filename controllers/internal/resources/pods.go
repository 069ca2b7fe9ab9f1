package resources

import (
	"cmp"
	"slices"
	"strconv"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	"k8s.io/apimachinery/pkg/util/intstr"
	corev1ac "k8s.io/client-go/applyconfigurations/core/v1"
	metav1ac "k8s.io/client-go/applyconfigurations/meta/v1"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/run/pki"
)

const (
	dataVolume = "data"
	dataDir    = "/data"

	nonRootID = 65532
	usualCPU  = "50m"
)

// A secretUse is the purpose for which a Secret is mounted. It names the volume,
// its directory, and the flag that takes the directory or a file in it.
type secretUse string

const (
	forTLS         secretUse = "tls"
	forCredentials secretUse = "credentials"
	forIndexTLS    secretUse = "index-tls"
	forIndexURL    secretUse = "index-url"
	forS3TLS       secretUse = "s3-tls"
)

// volume holds all of a Secret, unless keys are given.
func (u secretUse) volume(secret string, keys ...string) *corev1ac.VolumeApplyConfiguration {
	source := corev1ac.SecretVolumeSource().WithSecretName(secret).WithDefaultMode(0o440)
	for _, key := range keys {
		source.WithItems(corev1ac.KeyToPath().WithKey(key).WithPath(key))
	}
	return corev1ac.Volume().WithName("kofn-" + string(u)).WithSecret(source)
}

func (u secretUse) dir() string { return "/etc/kofn/" + string(u) }

func (u secretUse) mount(c *corev1ac.ContainerApplyConfiguration) {
	u.mountWith(c, "--"+string(u)+"-dir="+u.dir())
}

func (u secretUse) mountWith(c *corev1ac.ContainerApplyConfiguration, flag string) {
	c.WithArgs(flag).WithVolumeMounts(corev1ac.VolumeMount().WithName("kofn-" + string(u)).WithMountPath(u.dir()).WithReadOnly(true))
}

// certificatesVolume leaves out the key of the store's authority.
func certificatesVolume(store *v1alpha1.CodedStore) *corev1ac.VolumeApplyConfiguration {
	return forTLS.volume(CertificatesMeta(store).Name, pki.CACertFile, pki.CertFile, pki.KeyFile)
}

// useCredentials gives a gateway the S3 keys, and returns the volume that its pod needs for that.
func useCredentials(store *v1alpha1.CodedStore, c *corev1ac.ContainerApplyConfiguration) *corev1ac.VolumeApplyConfiguration {
	forCredentials.mount(c)
	return forCredentials.volume(CredentialsName(store))
}

const (
	scratchVolume = "kofn-scratch"
	// evictableVolumes lists the local volumes for whose sake the cluster autoscaler need not keep a pod's host.
	evictableVolumes = "cluster-autoscaler.kubernetes.io/safe-to-evict-local-volumes"
)

// useScratch gives a container somewhere to put temporary files, and returns the volume that its pod needs for that.
func useScratch(c *corev1ac.ContainerApplyConfiguration) *corev1ac.VolumeApplyConfiguration {
	c.WithVolumeMounts(corev1ac.VolumeMount().WithName(scratchVolume).WithMountPath("/tmp"))
	return corev1ac.Volume().WithName(scratchVolume).WithEmptyDir(corev1ac.EmptyDirVolumeSource())
}

// podTemplate meets the "restricted" Pod Security Standard. The pod gets no
// token for the Kubernetes API.
func podTemplate(store *v1alpha1.CodedStore, site *Site, role Role, c *corev1ac.ContainerApplyConfiguration, volumes ...*corev1ac.VolumeApplyConfiguration) *corev1ac.PodTemplateSpecApplyConfiguration {
	security := corev1ac.PodSecurityContext().WithRunAsNonRoot(true).
		// Without this policy each start would walk every chunk file on the volume.
		WithFSGroupChangePolicy(corev1.FSGroupChangeOnRootMismatch).
		WithSeccompProfile(corev1ac.SeccompProfile().WithType(corev1.SeccompProfileTypeRuntimeDefault))
	if id := cmp.Or(store.Spec.Pods.RunAsUser, nonRootID); !site.AssignsUsers || store.Spec.Pods.RunAsUser != 0 {
		security.WithRunAsUser(id).WithRunAsGroup(id).WithFSGroup(id)
	}
	spec := corev1ac.PodSpec().
		WithAutomountServiceAccountToken(false).
		WithEnableServiceLinks(false).
		WithSecurityContext(security).
		WithContainers(c).
		WithVolumes(certificatesVolume(store)).
		WithVolumes(volumes...)
	spreadAmong(spec, store.Spec.TopologyKey, selector(store, role))
	return withSettings(corev1ac.PodTemplateSpec().WithSpec(spec), &store.Spec.Pods).
		WithLabels(roleLabels(store, role)).
		WithLabels(map[string]string{MemberLabel: store.Name})
}

func withSettings(template *corev1ac.PodTemplateSpecApplyConfiguration, settings *v1alpha1.Pods) *corev1ac.PodTemplateSpecApplyConfiguration {
	spec := template.Spec.WithNodeSelector(settings.NodeSelector)
	spec.PriorityClassName, spec.ServiceAccountName = unlessEmpty(settings.PriorityClassName), unlessEmpty(settings.ServiceAccountName)
	for _, name := range settings.ImagePullSecrets {
		spec.WithImagePullSecrets(corev1ac.LocalObjectReference().WithName(name))
	}
	for _, t := range settings.Tolerations {
		spec.WithTolerations(&corev1ac.TolerationApplyConfiguration{
			Key: unlessEmpty(t.Key), Operator: unlessEmpty(corev1.TolerationOperator(t.Operator)), Value: unlessEmpty(t.Value),
			Effect: unlessEmpty(corev1.TaintEffect(t.Effect)), TolerationSeconds: t.TolerationSeconds,
		})
	}
	return template.WithLabels(settings.Labels).WithAnnotations(settings.Annotations)
}

func unlessEmpty[S ~string](s S) *S {
	if s == "" {
		return nil
	}
	return &s
}

// requirements asks for what is given, or else for the limit, or else for a little CPU and the given memory.
func requirements(given v1alpha1.Resources, memory string) *corev1ac.ResourceRequirementsApplyConfiguration {
	list := func(amounts ...v1alpha1.Amounts) corev1.ResourceList {
		list := corev1.ResourceList{}
		for _, a := range amounts {
			if a.CPU != nil {
				list[corev1.ResourceCPU] = *a.CPU
			}
			if a.Memory != nil {
				list[corev1.ResourceMemory] = *a.Memory
			}
		}
		return list
	}
	modest := v1alpha1.Amounts{CPU: new(resource.MustParse(usualCPU)), Memory: new(resource.MustParse(memory))}
	r := corev1ac.ResourceRequirements().WithRequests(list(modest, given.Limits, given.Requests))
	if limits := list(given.Limits); len(limits) > 0 {
		r.WithLimits(limits)
	}
	return r
}

// spreadAmong is a preference. As a rule it would strand a restarted pod whose local
// volume is in a domain that has since become too full. Plans rest on where the pods really are.
func spreadAmong(pod *corev1ac.PodSpecApplyConfiguration, key string, peers *metav1ac.LabelSelectorApplyConfiguration) {
	pod.TopologySpreadConstraints = nil
	for _, key := range slices.Compact([]string{key, corev1.LabelHostname}) {
		pod.WithTopologySpreadConstraints(corev1ac.TopologySpreadConstraint().
			WithTopologyKey(key).WithMaxSkew(1).WithWhenUnsatisfiable(corev1.ScheduleAnyway).WithLabelSelector(peers))
	}
	if key != corev1.LabelHostname { // The scheduler drops both of those for a host that lacks the key.
		pod.WithAffinity(corev1ac.Affinity().WithPodAntiAffinity(corev1ac.PodAntiAffinity().WithPreferredDuringSchedulingIgnoredDuringExecution(
			corev1ac.WeightedPodAffinityTerm().WithWeight(1).WithPodAffinityTerm(corev1ac.PodAffinityTerm().WithTopologyKey(corev1.LabelHostname).WithLabelSelector(peers)))))
	}
}

func container(role Role, image string, given v1alpha1.Resources, memory string) *corev1ac.ContainerApplyConfiguration {
	c := corev1ac.Container().
		WithName(string(role)).
		WithImage(image).
		WithArgs(string(role), "--admin="+AdminAddress("")).
		WithPorts(containerPort(adminPortName, adminPort)).
		WithResources(requirements(given, memory)).
		WithReadinessProbe(probe("/readyz").WithPeriodSeconds(5)).
		WithLivenessProbe(probe("/healthz").WithPeriodSeconds(20).WithFailureThreshold(6)).
		WithTerminationMessagePolicy(corev1.TerminationMessageFallbackToLogsOnError).
		WithSecurityContext(corev1ac.SecurityContext().
			WithAllowPrivilegeEscalation(false).
			WithReadOnlyRootFilesystem(true).
			WithCapabilities(corev1ac.Capabilities().WithDrop("ALL")))
	if limit := given.Limits.Memory; limit != nil {
		c.WithEnv(corev1ac.EnvVar().WithName("GOMEMLIMIT").WithValue(strconv.FormatInt(limit.Value()/10*9, 10)))
	}
	forTLS.mount(c)
	return c
}

func probe(path string) *corev1ac.ProbeApplyConfiguration {
	return corev1ac.Probe().
		WithHTTPGet(corev1ac.HTTPGetAction().WithPath(path).WithPort(intstr.FromString(adminPortName))).
		WithTimeoutSeconds(5)
}

func containerPort(name string, port int32) *corev1ac.ContainerPortApplyConfiguration {
	return corev1ac.ContainerPort().WithName(name).WithContainerPort(port)
}
