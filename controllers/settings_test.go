package controllers

import (
	"testing"

	"github.com/google/go-cmp/cmp"
	appsv1 "k8s.io/api/apps/v1"
	authorizationv1 "k8s.io/api/authorization/v1"
	corev1 "k8s.io/api/core/v1"
	rbacv1 "k8s.io/api/rbac/v1"

	"github.com/kofn-io/kofn/test/expect"
)

func TestPodSettingsReachEveryRoleAndLeaveAgain(t *testing.T) {
	f := newFixture(t)
	store := f.runningStore("a")
	templates := func() []corev1.PodTemplateSpec {
		f.awaitPasses(2)
		return []corev1.PodTemplateSpec{
			await[appsv1.StatefulSet](f, "media-chunk").Spec.Template, await[appsv1.StatefulSet](f, "media-index").Spec.Template,
			await[appsv1.Deployment](f, "media-gateway").Spec.Template, await[appsv1.Deployment](f, "media-mover").Spec.Template,
		}
	}
	before := templates()
	f.patch(store, `{"spec":{"s3":{"serviceType":"NodePort","serviceAnnotations":{"a":"b"}},"pods":{
		"labels":{"team":"007"},"annotations":{"note":"a: b"},"nodeSelector":{"disks":"many"},"priorityClassName":"high",
		"tolerations":[{"key":"storage","operator":"Exists"}],"imagePullSecrets":["registry"],
		"resources":{"chunk":{"limits":{"cpu":"0.5"}},"index":{"limits":{"cpu":1}},"gateway":{"limits":{"cpu":"1500m"}},"mover":{"limits":{"cpu":"2000m"}}}}}}`)
	for i, template := range templates() {
		pod, cpu := template.Spec, template.Spec.Containers[0].Resources.Limits.Cpu().MilliValue()
		if template.Labels["team"] != "007" || template.Annotations["note"] != "a: b" || pod.NodeSelector["disks"] != "many" || pod.PriorityClassName != "high" ||
			len(pod.Tolerations) != 1 || len(pod.ImagePullSecrets) != 1 || cpu != 500*int64(i+1) {
			t.Errorf("a setting is missing from %+v", template)
		}
	}
	if service := await[corev1.Service](f, "media-s3"); service.Spec.Type != corev1.ServiceTypeNodePort || service.Annotations["a"] != "b" {
		t.Errorf("the Service is %+v", service)
	}
	if settled, later := f.awaitPasses(2).writes, f.awaitPasses(4).writes; later != settled {
		t.Errorf("the operator goes on writing: %d times, and then %d", settled, later)
	}

	f.patch(store, `{"spec":{"s3":null,"pods":null}}`)
	if diff := cmp.Diff(before, templates()); diff != "" {
		t.Errorf("settings outlived the spec:\n%s", diff)
	}
	if service := await[corev1.Service](f, "media-s3"); service.Spec.Type != corev1.ServiceTypeClusterIP {
		t.Errorf("the Service is still a %s", service.Spec.Type)
	}
}

func TestRolesForPeople(t *testing.T) {
	f := newFixture(t)
	may := func(user, verb, group, resource, subresource string) bool {
		review := &authorizationv1.SubjectAccessReview{Spec: authorizationv1.SubjectAccessReviewSpec{User: user,
			ResourceAttributes: &authorizationv1.ResourceAttributes{Namespace: f.namespace, Verb: verb, Group: group, Resource: resource, Subresource: subresource},
		}}
		expect.NoError(f, server.Client.Create(t.Context(), review))
		return review.Status.Allowed
	}
	for role, edits := range map[string]bool{"kofn-viewer": false, "kofn-editor": true} {
		expect.NoError(f, server.Client.Create(t.Context(), &rbacv1.RoleBinding{
			ObjectMeta: f.meta(role), RoleRef: rbacv1.RoleRef{Kind: "ClusterRole", Name: role}, Subjects: []rbacv1.Subject{{Kind: "User", Name: role}},
		}))
		for _, resource := range []string{"codedstores", "codedstorageclasses", "codedbuckets", "codedaccesskeys"} {
			for verb, want := range map[string]bool{"get": true, "list": true, "watch": true, "create": edits, "patch": edits, "delete": edits} {
				awaitValue(f, role+" may "+verb+" "+resource, want, func() bool { return may(role, verb, "kofn.io", resource, "") })
			}
		}
		if may(role, "patch", "kofn.io", "codedstores", "status") || may(role, "get", "", "secrets", "") {
			t.Errorf("%s may write status, or read Secrets", role)
		}
	}
}
