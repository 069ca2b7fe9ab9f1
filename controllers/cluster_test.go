package controllers

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	networkingv1 "k8s.io/api/networking/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/rest"

	"github.com/kofn-io/kofn/test/expect"
)

func TestAnOldClusterIsRefusedAndOpenShiftIsKnown(t *testing.T) {
	for _, c := range []struct{ version, group, want string }{
		{"v1.29.15-eks-1", "apps", "false kofn needs Kubernetes 1.30 or later, and the cluster has v1.29.15-eks-1"},
		{"v1.30.0", "apps", "false <nil>"},
		{"v1.33.2+k3s1", "security.openshift.io", "true <nil>"},
	} {
		cluster := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Type", "application/json")
			fmt.Fprintf(w, `{"gitVersion": %q, "groups": [{"name": %q}]}`, c.version, c.group)
		}))
		if got := strings.TrimSpace(fmt.Sprintln(inspect(&rest.Config{Host: cluster.URL}))); got != c.want {
			t.Errorf("%+v: got %s", c, got)
		}
		cluster.Close()
	}
}

func TestThePolicyOpensNoPortThatTheAdministratorHasClosed(t *testing.T) {
	f := newFixture(t)
	store := f.runningStore("a")
	want := func(when string, open bool) {
		t.Helper()
		f.awaitPasses(2)
		rules := await[networkingv1.NetworkPolicy](f, "media-internal").Spec.Ingress
		if slices.ContainsFunc(rules, func(r networkingv1.NetworkPolicyIngressRule) bool { return len(r.From) == 0 }) != open {
			t.Fatalf("%s, the rules are %v", when, rules)
		}
	}
	create := func(name string, pods map[string]string) {
		expect.NoError(f, server.Client.Create(t.Context(), &networkingv1.NetworkPolicy{
			ObjectMeta: f.meta(name), Spec: networkingv1.NetworkPolicySpec{PodSelector: metav1.LabelSelector{MatchLabels: pods}},
		}))
	}
	create("other", map[string]string{"app": "other"})
	want("with a policy for other pods", true)
	create("deny", nil)
	want("under a default of denial", false)
	f.patch(store, `{"spec":{"networkPolicy":"Open"}}`)
	want("when the spec says so", true)
	f.patch(store, `{"spec":{"networkPolicy":null}}`)
	want("when it no longer does", false)

	f.patch(await[networkingv1.NetworkPolicy](f, "media-internal"), `{"metadata":{"annotations":null}}`)
	want("as an earlier release left it", true)
	if warnings := f.activity().input.Warnings; len(warnings) != 1 || !strings.Contains(warnings[0].Message, "NetworkPolicy deny") {
		t.Errorf("the warnings are %v", warnings)
	}
	f.patch(store, `{"spec":{"networkPolicy":"Closed"}}`)
	want("once its owner has chosen", false)
}
