package main

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	rbacv1 "k8s.io/api/rbac/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/tools/clientcmd"
	clientcmdapi "k8s.io/client-go/tools/clientcmd/api"
	"sigs.k8s.io/controller-runtime/pkg/envtest"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/cli/plan/sizing"
	"github.com/kofn-io/kofn/internal/input/manifest"
	"github.com/kofn-io/kofn/internal/loop/translate"
	"github.com/kofn-io/kofn/internal/testkit/testapi"
	"github.com/kofn-io/kofn/test/expect"
)

// A cluster is an API server with store media in one namespace, and a user who is a viewer
// there and in another, empty one. $KUBECONFIG is that user's.
type cluster struct {
	*testapi.Server
	namespace, empty string
	kubeconfig       string
}

func newCluster(t *testing.T) *cluster {
	server, err := testapi.Start()
	expect.NoError(t, err)
	t.Cleanup(func() { expect.NoError(t, server.Stop()) })
	c := &cluster{Server: server, namespace: server.Namespace(t), empty: server.Namespace(t)}
	c.addViewer(t)

	set, err := manifest.Parse("store", []byte(sixNodes+classYAML("hot", "100ms")))
	expect.NoError(t, err)
	_, err = sizing.Plan(t.Context(), set, sizing.Options{Now: metav1.Now()})
	expect.NoError(t, err)
	store, hot := set.Stores[0], set.Classes[0]
	storeStatus, hotStatus := store.Status, hot.Status
	store.Namespace, hot.Namespace = c.namespace, c.namespace
	expect.NoError(t, c.Client.Create(t.Context(), store))
	expect.NoError(t, c.Client.Create(t.Context(), hot))

	store.Status, hot.Status = storeStatus, hotStatus
	store.Status.Nodes = []v1alpha1.NodeStatus{{Health: v1alpha1.NodeUp, ReadTime: translate.Duration(0.0005)}, {Health: v1alpha1.NodeDown}}
	store.Status.Disk = &v1alpha1.ObservedDisk{SetupTime: *translate.Duration(0.003), BytesPerSecond: 3e8, Reads: 900, SetupProfile: "1000*3000"}
	hot.Status.Progress = translate.Progress(3, 3<<20, 0, 0)
	hot.Status.Codes = []v1alpha1.CodeUsage{{TotalChunks: 6, DataChunks: 4, Groups: 1, Objects: 3, Bytes: 3 << 20}}
	expect.NoError(t, c.Client.Status().Update(t.Context(), store))
	expect.NoError(t, c.Client.Status().Update(t.Context(), hot))
	expect.Eventually(t, "the viewer's rights are in force", func() bool {
		return invoke(t, "", "status").code == 0 && strings.Contains(invoke(t, "", "status", "-n", c.empty).message, "there is no")
	})
	return c
}

// addViewer also gives the kubeconfig a context "broken", whose server hangs up on every request.
func (c *cluster) addViewer(t *testing.T) {
	roles, err := testapi.ParseFile("config/rbac/user_roles.yaml")
	expect.NoError(t, err)
	for _, role := range roles {
		expect.NoError(t, c.Client.Create(t.Context(), role))
	}
	for _, namespace := range []string{c.namespace, c.empty} {
		expect.NoError(t, c.Client.Create(t.Context(), &rbacv1.RoleBinding{
			ObjectMeta: metav1.ObjectMeta{Name: "viewer", Namespace: namespace},
			Subjects:   []rbacv1.Subject{{Kind: rbacv1.UserKind, Name: "viewer"}},
			RoleRef:    rbacv1.RoleRef{Kind: "ClusterRole", Name: "kofn-viewer"},
		}))
	}
	user, err := c.AddUser(envtest.User{Name: "viewer"}, nil)
	expect.NoError(t, err)
	text, err := user.KubeConfig()
	expect.NoError(t, err)
	config, err := clientcmd.Load(text)
	expect.NoError(t, err)
	config.Contexts[config.CurrentContext].Namespace = c.namespace

	broken := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }))
	t.Cleanup(broken.Close)
	config.Clusters["broken"], config.Contexts["broken"] = &clientcmdapi.Cluster{Server: broken.URL}, &clientcmdapi.Context{Cluster: "broken"}
	c.kubeconfig = filepath.Join(t.TempDir(), "viewer")
	expect.NoError(t, clientcmd.WriteToFile(*config, c.kubeconfig))
	t.Setenv("KUBECONFIG", c.kubeconfig)
}

func TestAViewerOfACluster(t *testing.T) {
	c := newCluster(t)
	admin := filepath.Join(t.TempDir(), "admin")
	expect.NoError(t, os.WriteFile(admin, c.KubeConfig, 0o600))
	pinned := strings.Replace(classYAML("hot", "100ms"), "name: hot", "name: hot, namespace: "+c.namespace, 1) + "  code: {dataChunks: 2}\n"
	for _, want := range []struct {
		line, stdin string
		code        int
		phrase      string
	}{
		{"status", "", 0, "Store " + c.namespace + "/media"},
		{"status media", "", 0, "\n! 1     DOWN"},
		{"status -A --kubeconfig " + admin, "", 0, "3 MiB in 3 objects, taking 4.5 MiB"},
		{"status medai", "", 1, "did you mean media?"},
		{"status -n " + c.empty, "", 1, `there is no CodedStore in namespace "` + c.empty + `"; -A looks in all of them`},
		{"status -n default", "", 1, "ask for the ClusterRole kofn-viewer there"},
		{"status -A", "", 1, "name a namespace"},
		{"status --context broken", "", 1, "cannot reach the cluster at http://127.0.0.1:"},
		{"status --context missing", "", 1, `context "missing" does not exist`},
		{"status -n ../x", "", 2, "is not the name of a namespace"},
		{"status -A --dir .", "", 2, "name a kofn dev"},
		{"plan --from-cluster", "", 0, "3ms a read plus 300 MB/s, measured over 900 reads"},
		{"plan --from-cluster -f - --kubeconfig " + admin, pinned, 0, "3 MiB of objects would be re-encoded"},
		{"plan --from-cluster media -f - -n " + c.empty, pinned, 2, "there is no CodedStore"},
		{"plan --from-cluster -f -", classYAML("hot", "1ms"), 1, "NOT FEASIBLE"},
		{"plan --from-cluster --for rook", "", 2, "does not go with --for"},
		{cobra.ShellCompRequestCmd + " status m", "", 0, "media\n"},
		{cobra.ShellCompRequestCmd + " status --context b", "", 0, "broken\n"},
	} {
		if got := invoke(t, want.stdin, strings.Fields(want.line)...); got.code != want.code || !strings.Contains(got.stdout+got.message, want.phrase) {
			t.Errorf("kofn %s: want exit code %d and %q, got %+v", want.line, want.code, want.phrase, got)
		}
	}

	var list v1alpha1.CodedStorageClassList
	got := invoke(t, "", "status", "-o", "json")
	if err := json.Unmarshal([]byte(got.stdout), &list); err != nil || list.Kind != "List" || len(list.Items) != 2 ||
		list.Items[0].Kind != v1alpha1.KindStore || list.Items[1].Status.Plan.Code != "4+2" || list.Items[1].Generation != 1 {
		t.Errorf("%+v: %v", got, err)
	}

	expect.NoError(t, envtest.UninstallCRDs(c.Config, c.CRDInstallOptions))
	expect.Eventually(t, "the CRDs are missed", func() bool { return strings.Contains(invoke(t, "", "status").message, "kofn is not installed") })
}
