package resources

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/yaml"

	"github.com/kofn-io/kofn/test/expect"
)

func inject(t *testing.T, store, pod string) (*corev1.Pod, *corev1.Container, error) {
	t.Helper()
	p := &corev1.Pod{}
	expect.NoError(t, yaml.UnmarshalStrict([]byte("{"+pod+"}"), p))
	p.Labels = map[string]string{}
	err := InjectSidecar(p, parse(t, "{nodes: 1, "+store+"}"), nil, image)
	return p, &p.Spec.InitContainers[slices.IndexFunc(p.Spec.InitContainers, func(c corev1.Container) bool { return c.Name == sidecarName })], err
}

func TestSidecarResources(t *testing.T) {
	const limits = "limits: {cpu: 2, memory: 1Gi}"
	for _, c := range []struct{ given, app, want string }{
		{"", "", "50m to 0, 160Mi to 256Mi"},
		{"", limits + ", requests: {cpu: 1, memory: 1Gi}", "50m to 1, 160Mi to 256Mi"},
		{"", limits + ", requests: {cpu: 2, memory: 1Gi}", "1 to 1, 256Mi to 256Mi"},
		{"requests: {cpu: 200m}", limits + ", requests: {cpu: 2, memory: 1Gi}", "200m to 200m, 256Mi to 256Mi"},
		{"requests: {memory: 1Gi}, limits: {cpu: 3}", "", "3 to 3, 1Gi to 1Gi"},
	} {
		_, sidecar, err := inject(t, "pods: {resources: {sidecar: {"+c.given+"}}}", "spec: {containers: [{name: app, resources: {"+c.app+"}}]}")
		r := sidecar.Resources
		if got := fmt.Sprintf("%v to %v, %v to %v", r.Requests.Cpu(), r.Limits.Cpu(), r.Requests.Memory(), r.Limits.Memory()); err != nil || got != c.want {
			t.Errorf("%+v: got %s, %v", c, got, err)
		}
	}
}

func TestOnlyS3GoesToTheSidecarAndOnlyFromTheChosenContainers(t *testing.T) {
	for _, c := range []struct{ store, annotations, own, want string }{
		{want: "setup:AWS_ENDPOINT_URL_S3 app:AWS_ENDPOINT_URL_S3"},
		{store: "s3: {endpointVariable: AWS_ENDPOINT_URL}", want: "setup:AWS_ENDPOINT_URL app:AWS_ENDPOINT_URL"},
		{own: "{name: AWS_ENDPOINT_URL}", want: "setup:AWS_ENDPOINT_URL_S3 app:AWS_ENDPOINT_URL"},
		{annotations: "kofn.io/sidecar-containers: app", want: "app:AWS_ENDPOINT_URL_S3"},
		{annotations: "kofn.io/sidecar-containers: 'app, ap'", want: `names "ap"`},
	} {
		pod, _, err := inject(t, c.store, fmt.Sprintf("metadata: {annotations: {%s}}, spec: {initContainers: [{name: istio-proxy}, {name: setup}], containers: [{name: app, env: [%s]}]}", c.annotations, c.own))
		var got []string
		for _, container := range slices.Concat(pod.Spec.InitContainers, pod.Spec.Containers) {
			for _, v := range container.Env {
				if strings.HasPrefix(v.Name, endpointKey) {
					got = append(got, container.Name+":"+v.Name)
				}
			}
		}
		if strings.Join(got, " ") != c.want && !strings.Contains(fmt.Sprint(err), c.want) || pod.Spec.InitContainers[1].Name != sidecarName {
			t.Errorf("%+v: got %v, %v, with %s second", c, got, err, pod.Spec.InitContainers[1].Name)
		}
	}
}

func TestTheSidecarRunsAsThePodsUserUnlessThatIsRoot(t *testing.T) {
	for security, own := range map[string]bool{"": false, "runAsUser: 1000680000": false, "runAsUser: 0": true} {
		if _, sidecar, err := inject(t, "", "spec: {securityContext: {"+security+"}}"); err != nil || (sidecar.SecurityContext.RunAsUser != nil) != own {
			t.Errorf("with {%s}: %v, %v", security, sidecar.SecurityContext, err)
		}
	}
}
