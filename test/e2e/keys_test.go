//go:build e2e

package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/aws/aws-sdk-go-v2/service/s3"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/test/expect"
)

// application takes its name, its other metadata, its image, its bucket, and its envFrom.
const application = `---
{apiVersion: v1, kind: Pod, metadata: {name: %s, %s}, spec: {restartPolicy: Never, containers: [{
  name: app, image: %q, args: [bench, --bucket=%s, --objects=3, --size=64Ki, --rate=5, --for=1s], envFrom: [%s],
  securityContext: {runAsNonRoot: true, allowPrivilegeEscalation: false, capabilities: {drop: [ALL]}, seccompProfile: {type: RuntimeDefault}}}]}}
`

func useADeclaredKey(t *testing.T) {
	patience := "--timeout=" + expect.Patience.String()
	kubectl(t, "apply", "--filename", "bucket.yaml")
	kubectl(t, "wait", "--for=condition=Ready", "--filename", "bucket.yaml", patience)

	const envFrom, sidecar = "{secretRef: {name: reports}}", "labels: {kofn.io/sidecar: media}"
	image, path := storeImage(t), filepath.Join(t.TempDir(), "pods.yaml")
	ways := map[string][2]string{"service": {"", envFrom}, "sidecar": {sidecar, envFrom}, "named": {sidecar + ", annotations: {kofn.io/access-key: reports}", ""}}
	var pods []byte
	for name, way := range ways {
		for _, bucket := range []string{"reports", "payroll"} {
			pods = fmt.Appendf(pods, application, name+"-"+bucket, way[0], image, bucket, way[1])
		}
	}
	expect.NoError(t, os.WriteFile(path, pods, 0o600))
	kubectl(t, "create", "--filename", path)
	for name := range ways {
		kubectl(t, "wait", "pod/"+name+"-reports", "--for=jsonpath={.status.phase}=Succeeded", patience)
		kubectl(t, "wait", "pod/"+name+"-payroll", "--for=jsonpath={.status.phase}=Failed", patience)
		if log := kubectl(t, "logs", "pod/"+name+"-payroll", "--container=app"); !strings.Contains(log, "AccessDenied") {
			t.Errorf("by %s, the other bucket gave:\n%s", name, log)
		}
	}
	kubectl(t, "delete", "--filename", path)

	client, report := connect(t, "reports"), strings.Repeat("x", 1<<20)
	expect.Value(client.PutObject(t.Context(), &s3.PutObjectInput{Bucket: new("reports"), Key: new("report"), Body: strings.NewReader(report)}))
	expect.Eventually(t, "status counts what was written", func() bool {
		return get[v1alpha1.CodedBucket](t, "codedbucket/reports").Status.Bytes >= int64(len(report))
	})
	t.Log("\n" + kubectl(t, "get", "codedbuckets,codedaccesskeys"))

	kubectl(t, "delete", "--filename", "bucket.yaml", patience)
	expect.Eventually(t, "the key is revoked", func() bool {
		_, err := client.ListBuckets(t.Context(), &s3.ListBucketsInput{})
		return err != nil && strings.Contains(err.Error(), "InvalidAccessKeyId")
	})
	if _, err := connect(t, "media-credentials").HeadBucket(t.Context(), &s3.HeadBucketInput{Bucket: new("reports")}); err == nil {
		t.Error("the bucket has outlasted its resource")
	}
}
