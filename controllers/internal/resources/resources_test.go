package resources

import (
	"cmp"
	"flag"
	"os"
	"path/filepath"
	"strconv"
	"testing"

	gocmp "github.com/google/go-cmp/cmp"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/yaml"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/loop/pools"
)

var update = flag.Bool("update", false, "rewrite the golden files")

const image = "example.com/kofn:1"

func parse(t *testing.T, spec string) *v1alpha1.CodedStore {
	t.Helper()
	store := new(v1alpha1.CodedStore)
	if err := yaml.UnmarshalStrict([]byte("metadata: {name: media, namespace: apps, uid: some-uid}\nspec: "+spec), store); err != nil {
		t.Fatal(err)
	}
	store.Spec.SetDefaults()
	return store
}

func document[T any](t *testing.T, object T) string {
	t.Helper()
	text, err := yaml.Marshal(object)
	if err != nil {
		t.Fatal(err)
	}
	return "---\n" + string(text)
}

func TestGolden(t *testing.T) {
	for name, spec := range map[string]string{
		"defaults": `{nodes: 12}`,
		"everything": `{nodes: 6, gateways: 3, movers: 2, topologyKey: topology.kubernetes.io/zone,
  volume: {size: 1Ti, storageClassName: local}, indexVolume: {size: 5Gi}, disk: {preset: ssd, readTime: 300us, emulate: true},
  pools: [{name: ssd, nodes: 2, retiredNodes: [1], volume: {size: 100Gi, storageClassName: fast}, disk: {preset: nvme}, nodeSelector: {disks: fast}, tolerations: [{key: fast}]}],
  networkPolicy: Closed, s3: {serviceType: LoadBalancer, serviceAnnotations: {a: b}, tlsSecret: public},
  pods: {labels: {team: video, kofn.io/store: ignored}, annotations: {c: d}, nodeSelector: {disks: many}, priorityClassName: high,
    tolerations: [{key: storage, operator: Exists}], imagePullSecrets: [registry], runAsUser: 1000680000, serviceAccountName: storage,
    resources: {chunk: {requests: {cpu: 1}, limits: {cpu: 2, memory: 100Mi}}}}}`,
		"external-index": `{nodes: 3, externalIndex: {endpoints: ["etcd.example:2379"], tlsSecret: etcd}}`,
		"postgres":       `{nodes: 3, externalIndex: {postgres: {uriSecret: db-app, caSecret: db-ca}}}`,
	} {
		t.Run(name, func(t *testing.T) {
			store := parse(t, spec)
			store.Annotations = map[string]string{v1alpha1.NoPacksAnnotation: strconv.FormatBool(name == "everything")}
			got := document(t, Credentials(store, "access", "secret"))
			site := &Site{Image: image, OperatorNamespace: "kofn-system", Ports: cmp.Or(store.Spec.NetworkPolicy, v1alpha1.PortsOpen), Replicas: map[string]int{}}
			site.AssignsUsers, site.IndexApart = name == "postgres", name == "everything"
			objects := append(Owned(store, site), Budgets(store, nil, false)...)
			for _, pool := range pools.All(&store.Spec) {
				if site.Replicas[pool.Name] = int(pool.Nodes) - len(pool.RetiredNodes); len(pool.RetiredNodes) > 0 {
					objects = append(objects, NodeSet(store, site, &pool, pools.Wanted(pool)[pool.Nodes-1]))
				}
				objects = append(objects, PoolSet(store, site, &pool))
			}
			if RunsEtcd(store) {
				objects = append(objects, IndexSet(store, site))
			}
			for _, object := range objects {
				got += document(t, object)
			}
			path := filepath.Join("testdata", name+".yaml")
			if *update {
				if err := os.WriteFile(path, []byte(got), 0o644); err != nil {
					t.Fatal(err)
				}
			}
			want, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			if diff := gocmp.Diff(string(want), got); diff != "" {
				t.Errorf("%s differs (-want +got); if that is meant, run with -update:\n%s", path, diff)
			}
		})
	}
}

func TestScalingRestartsNoPodThatHoldsData(t *testing.T) {
	before, after := parse(t, `{nodes: 4}`), parse(t, `{nodes: 9, gateways: 5, movers: 3, gracePeriod: 1h, pools: [{name: ssd, nodes: 3}]}`)
	templates := func(store *v1alpha1.CodedStore) string {
		site := &Site{Replicas: map[string]int{v1alpha1.DefaultPool: int(store.Spec.Nodes)}}
		return document(t, PoolSet(store, site, &pools.All(&store.Spec)[0]).Spec.Template) + document(t, IndexSet(store, site).Spec.Template)
	}
	if diff := gocmp.Diff(templates(before), templates(after)); diff != "" {
		t.Error(diff)
	}
}

func TestSpareNodes(t *testing.T) {
	const threeSpare = "plan: {totalChunks: 7, dataChunks: 4}"
	for _, test := range []struct {
		name, class string
		used        int64
		redundant   metav1.ConditionStatus
		reason      string
		want        int32
	}{
		{"empty", threeSpare, 0, "True", "", 8},
		{"empty and degraded", threeSpare, 0, "False", "ChunksMissing", 8},
		{"converged", threeSpare + ", codes: [{totalChunks: 7, dataChunks: 4}]", 1, "True", "", 3},
		{"a weaker code is still on disk", threeSpare + ", codes: [{totalChunks: 7, dataChunks: 4}, {totalChunks: 8, dataChunks: 6}]", 1, "True", "", 2},
		{"a weaker code is being written", threeSpare + ", codes: [{totalChunks: 8, dataChunks: 4}]", 1, "True", "", 3},
		{"no parity", "codes: [{totalChunks: 4, dataChunks: 4}]", 1, "True", "", 1},
		{"chunks of unknown codes", threeSpare, 1, "True", "", 1},
		{"a drain has taken its first pod", threeSpare + ", codes: [{totalChunks: 7, dataChunks: 4}]", 1, "False", "NodesDown", 3},
		{"a ready pod has a foreign volume", threeSpare + ", codes: [{totalChunks: 7, dataChunks: 4}]", 1, "False", "ForeignVolume", 0},
		{"a volume is refilling", threeSpare + ", codes: [{totalChunks: 7, dataChunks: 4}]", 1, "False", "ChunksMissing", 0},
		{"nothing known", "", 1, "Unknown", "", 0},
	} {
		store, class := parse(t, "{nodes: 8}"), new(v1alpha1.CodedStorageClass)
		store.Status = v1alpha1.CodedStoreStatus{
			ReadyNodes: 8, UsedBytes: test.used, Conditions: []metav1.Condition{{Type: v1alpha1.ConditionRedundant, Status: test.redundant, Reason: test.reason}},
		}
		if err := yaml.UnmarshalStrict([]byte("{"+test.class+"}"), &class.Status); err != nil {
			t.Fatal(err)
		}
		if got := spareNodes(store, []*v1alpha1.CodedStorageClass{class}); got != test.want {
			t.Errorf("%s: got %d, want %d", test.name, got, test.want)
		}
	}
}
