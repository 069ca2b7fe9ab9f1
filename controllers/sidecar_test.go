package controllers

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"

	admissionregistrationv1 "k8s.io/api/admissionregistration/v1"
	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/kofn-io/kofn/controllers/internal/resources"
	"github.com/kofn-io/kofn/internal/testkit/testapi"
	"github.com/kofn-io/kofn/test/expect"
)

// routeWebhook points the webhook's Service at the operator of these tests.
func routeWebhook(ctx context.Context, port int) error {
	service, configuration := new(corev1.Service), new(admissionregistrationv1.MutatingWebhookConfiguration)
	if err := server.Client.Get(ctx, client.ObjectKey{Namespace: operatorNamespace, Name: webhookName}, service); err != nil {
		return err
	}
	service.Spec = corev1.ServiceSpec{Type: corev1.ServiceTypeExternalName, ExternalName: "localhost"}
	if err := server.Client.Update(ctx, service); err != nil {
		return err
	}
	if err := server.Client.Get(ctx, client.ObjectKey{Name: webhookName}, configuration); err != nil {
		return err
	}
	configuration.Webhooks[0].ClientConfig.Service.Port = new(int32(port))
	return server.Client.Update(ctx, configuration)
}

// application is a pod that meets the restricted standard, as it must with the sidecar too.
func (f fixture) application(store string) *corev1.Pod {
	f.Helper()
	objects, err := testapi.Parse(fmt.Sprintf(`{apiVersion: v1, kind: Pod, metadata: {name: app, namespace: %s, labels: {kofn.io/sidecar: %s}},
  spec: {containers: [{name: app, image: app, env: [{name: AWS_REGION, value: mine}], securityContext: {runAsNonRoot: true,
    allowPrivilegeEscalation: false, capabilities: {drop: [ALL]}, seccompProfile: {type: RuntimeDefault}}}]}}`, f.namespace, store))
	expect.NoError(f, err)
	pod := new(corev1.Pod)
	expect.NoError(f, server.Client.Scheme().Convert(objects[0], pod, nil))
	return pod
}

func TestSidecar(t *testing.T) {
	f := newFixture(t)
	store := f.runningStore("a")
	pod := f.application("media")
	expect.Success(t, func() error { return server.Client.Create(t.Context(), pod) })

	sidecar := pod.Spec.InitContainers[0]
	if *sidecar.RestartPolicy != corev1.ContainerRestartPolicyAlways || sidecar.Image != testImage || !slices.Contains(sidecar.Args, "--listen=127.0.0.1:7190") {
		t.Errorf("the sidecar is %v", sidecar)
	}
	var env []string
	for _, v := range pod.Spec.Containers[0].Env {
		if v.ValueFrom != nil {
			v.Value = v.ValueFrom.SecretKeyRef.Name
		}
		env = append(env, v.Name+"="+v.Value)
	}
	if got, want := strings.Join(env, " "), "AWS_REGION=mine AWS_ENDPOINT_URL_S3=http://127.0.0.1:7190 "+
		"AWS_ACCESS_KEY_ID=media-credentials AWS_SECRET_ACCESS_KEY=media-credentials"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	again := pod.DeepCopy()
	if expect.NoError(f, resources.InjectSidecar(again, store, nil, testImage)); again.String() != pod.String() {
		t.Error("a second injection changed the pod")
	}

	f.patchStatus(pod, `{"phase":"Running","podIP":"192.0.2.9"}`)
	expect.Success(t, func() error {
		if in := f.activity().input; !slices.Equal(in.Sidecars, []string{"192.0.2.9:7180"}) || len(in.Gateways) != 1 {
			return fmt.Errorf("the loop has sidecars %v and gateways %v", in.Sidecars, in.Gateways)
		}
		return nil
	})

	elsewhere := fixture{t, server.Namespace(t)}
	if err := server.Client.Create(t.Context(), elsewhere.application("media")); err == nil || !strings.Contains(err.Error(), "no such CodedStore in namespace") {
		t.Errorf("a pod in another namespace: %v", err)
	}
}
