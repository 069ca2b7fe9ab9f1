package v1alpha1_test

import (
	"fmt"
	"log"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/types"
	"pgregory.net/rapid"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/yaml"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/testkit/testapi"
)

var server *testapi.Server

func TestMain(m *testing.M) {
	var err error
	if server, err = testapi.Start(); err != nil {
		log.Fatal(err)
	}
	m.Run()
	if err := server.Stop(); err != nil {
		log.Fatal(err)
	}
}

const (
	store  = v1alpha1.KindStore
	class  = v1alpha1.KindClass
	bucket = v1alpha1.KindBucket
	key    = v1alpha1.KindKey

	workload     = "workload: {readsPerSecond: 1, objectSize: 1Mi}"
	slo          = "slo: {latency: 50ms}"
	minimalClass = "store: media, " + workload + ", " + slo
)

func object(t *testing.T, namespace, kind, name, spec string) *unstructured.Unstructured {
	t.Helper()
	objects, err := testapi.Parse(fmt.Sprintf("apiVersion: kofn.io/v1alpha1\nkind: %s\nmetadata: {namespace: %s, name: %s}\nspec: {%s}", kind, namespace, name, spec))
	if err != nil {
		t.Fatal(err)
	}
	return objects[0]
}

// create stores the object and reads it back as its Go type.
func create(t *testing.T, sent *unstructured.Unstructured, into client.Object) {
	t.Helper()
	if err := server.Client.Create(t.Context(), sent); err != nil {
		t.Fatal(err)
	}
	if err := server.Client.Get(t.Context(), client.ObjectKeyFromObject(sent), into); err != nil {
		t.Fatal(err)
	}
}

func TestEveryClassFieldArrives(t *testing.T) {
	var got v1alpha1.CodedStorageClass
	create(t, object(t, server.Namespace(t), class, "hot", `store: media, default: true, s3StorageClass: STANDARD_IA, buckets: [a.b-c],
  workload: {readsPerSecond: 0.5, objectSize: 1Mi, storedBytes: 1000000000000, burstiness: 0},
  slo: {percentile: 99.9, latency: 1m0.5s, mean: 20ms, headroomPercent: 0, holdsWith: OneNodeDown},
  durability: {tolerateFailures: 0, tolerateDomainFailures: 1, nines: 11.5, writableWithFailures: 0}, code: {totalChunks: 12, dataChunks: 8, groups: 2, maxTotalChunks: 12},
  maxOverhead: 1.5, objective: Energy, updateMode: Recommend`), &got)
	want := v1alpha1.CodedStorageClassSpec{
		Store: "media", Default: true, S3StorageClass: "STANDARD_IA", Buckets: []string{"a.b-c"},
		Workload: v1alpha1.Workload{ReadsPerSecond: 0.5, ObjectSize: resource.MustParse("1Mi"), StoredBytes: new(resource.MustParse("1T")), Burstiness: new(0.0)},
		SLO: v1alpha1.SLO{
			Percentile: 99.9, Latency: &metav1.Duration{Duration: 60500 * time.Millisecond}, Mean: &metav1.Duration{Duration: 20 * time.Millisecond},
			HeadroomPercent: new(int32(0)), HoldsWith: v1alpha1.HoldsWithOneNodeDown,
		},
		Durability:  v1alpha1.Durability{TolerateFailures: new(int32(0)), TolerateDomainFailures: 1, Nines: 11.5, WritableWithFailures: new(int32(0))},
		Code:        v1alpha1.Code{TotalChunks: 12, DataChunks: 8, Groups: 2, MaxTotalChunks: 12},
		MaxOverhead: 1.5, Objective: v1alpha1.ObjectiveEnergy, UpdateMode: v1alpha1.UpdateRecommend,
	}
	got.Spec.SetDefaults() // It must keep each explicit zero.
	if diff := cmp.Diff(want, got.Spec); diff != "" {
		t.Error(diff)
	}
}

func TestDefaultsAreThoseOfTheServer(t *testing.T) {
	namespace := server.Namespace(t)
	var gotStore v1alpha1.CodedStore
	create(t, object(t, namespace, store, "media", "nodes: 3, pools: [{name: big, nodes: 1}]"), &gotStore)
	wantStore := v1alpha1.CodedStoreSpec{Nodes: 3, Pools: []v1alpha1.Pool{{Name: "big", Nodes: 1}}}
	wantStore.SetDefaults()
	if diff := cmp.Diff(wantStore, gotStore.Spec); diff != "" {
		t.Error(diff)
	}

	for name, spec := range map[string]string{"hot": minimalClass, "bare": "store: media"} {
		var gotClass v1alpha1.CodedStorageClass
		create(t, object(t, namespace, class, name, spec), &gotClass)
		var wantClass v1alpha1.CodedStorageClassSpec
		if err := yaml.Unmarshal([]byte("{"+spec+"}"), &wantClass); err != nil {
			t.Fatal(err)
		}
		wantClass.SetDefaults()
		if diff := cmp.Diff(wantClass, gotClass.Spec); diff != "" {
			t.Error(diff)
		}
	}
}

func TestAStatedZeroOfDomainsOutlastsAnUpdateFromGo(t *testing.T) {
	for durability, want := range map[string]bool{"{tolerateDomainFailures: 0}": true, "{}": false} {
		var got v1alpha1.CodedStorageClass
		create(t, object(t, server.Namespace(t), class, "hot", "store: media, durability: "+durability), &got)
		if err := server.Client.Update(t.Context(), &got); err != nil || got.Generation != 1 || got.Spec.Durability.StatesNoDomainFailures != want {
			t.Errorf("%s became %+v at generation %d: %v", durability, got.Spec.Durability, got.Generation, err)
		}
	}
}

func TestSamplesAreAccepted(t *testing.T) {
	samples, err := testapi.ParseFile("config/samples/media.yaml")
	if err != nil || len(samples) != 3 {
		t.Fatalf("%d samples, error %v", len(samples), err)
	}
	for _, sample := range samples {
		sample.SetNamespace("default")
		if err := server.Client.Create(t.Context(), sample, client.DryRunAll); err != nil {
			t.Error(err)
		}
	}
}

func TestRefusalNamesTheField(t *testing.T) {
	const files = "store: media, bucketName: files, "
	withWorkload := func(fields string) string { return "store: media, " + slo + ", workload: {" + fields + "}" }
	withSLO := func(fields string) string { return "store: media, " + workload + ", slo: {" + fields + "}" }
	for _, test := range []struct{ kind, spec, want string }{
		{store, "", "spec.nodes: Required"},
		{store, "nodes: 0", "spec.nodes"},
		{store, "nodes: 1025", "spec.nodes"},
		{store, "nodes: 0, pools: [{name: ssd, nodes: 0}]", "unless one of the pools has nodes"},
		{store, "nodes: 1000, pools: [{name: ssd, nodes: 25}]", "at most 1024 nodes in all"},
		{store, "nodes: 3, pools: [{name: default, nodes: 1}]", "is taken"},
		{store, "nodes: 3, pools: [{name: ssd-1, nodes: 1}]", "spec.pools[0].name"},
		{store, "nodes: 3, pools: [{name: ssd, nodes: 1}, {name: ssd, nodes: 2}]", "Duplicate"},
		{store, "nodes: 3, pools: [{name: ssd, nodes: 1, volume: {size: 100}}]", "spec.pools[0].volume.size"},
		{store, "nodes: 3, retiredNodes: [-1]", "spec.retiredNodes[0]"},
		{store, "nodes: 3, pods: {runAsUser: 0}", "spec.pods.runAsUser"},
		{store, "nodes: 3, gateways: 0", "spec.gateways"},
		{store, "nodes: 3, movers: 0", "spec.movers"},
		{store, "nodes: 3, moveWindows: [{start: '24:00', end: '06:00'}]", "spec.moveWindows[0].start"},
		{store, "nodes: 3, moveWindows: [{start: '22:00', end: '06:00', days: [Saturday]}]", "spec.moveWindows[0].days[0]"},
		{store, "nodes: 3, moveWindows: [{start: '22:00', end: '06:00', timeZone: Europe/Pariss}]", "spec.moveWindows[0].timeZone"},
		{store, "nodes: 3, disk: {preset: tape}", "spec.disk.preset"},
		{store, "nodes: 3, disk: {readTime: 12s}", "must be from 1us to 1s"},
		{store, "nodes: 3, disk: {bandwidth: 200}", "must be from 1M"},
		{store, "nodes: 3, disk: {annualFailureRate: 2}", "0.02 for 2%"},
		{store, "nodes: 3, disk: {annualFailureRate: 0}", "0.02 for 2%"},
		{store, "nodes: 3, volume: {size: 100GiB}", "spec.volume.size"},
		{store, "nodes: 3, volume: {size: 100}", "must be a size from 1Mi"},
		{store, "nodes: 3, volume: {storageClassName: Fast}", "spec.volume.storageClassName"},
		{store, "nodes: 3, topologyKey: a/b/c", "spec.topologyKey"},
		{store, "nodes: 3, gracePeriod: 1d", "spec.gracePeriod"},
		{store, "nodes: 3, gracePeriod: 0s", "must be at least 1s"},
		{store, "nodes: 3, externalIndex: {}", "set postgres, or"},
		{store, "nodes: 3, externalIndex: {endpoints: ['etcd:2379']}", "set postgres, or"},
		{store, "nodes: 3, externalIndex: {tlsSecret: a, postgres: {uriSecret: b}}", "set postgres, or"},
		{store, "nodes: 3, externalIndex: {postgres: {caSecret: a}}", "spec.externalIndex.postgres.uriSecret"},
		{store, "nodes: 3, externalIndex: {postgres: {uriSecret: a, size: 33Ti}}", "must be a size from 1Mi to 32Ti"},
		{store, "nodes: 3, node: 4", `unknown field "spec.node"`},
		{class, workload + ", " + slo, "spec.store: Required"},
		{class, withWorkload("objectSize: 1"), "spec.workload.readsPerSecond: Required"},
		{class, withWorkload("readsPerSecond: 0, objectSize: 1"), "spec.workload.readsPerSecond"},
		{class, withWorkload("readsPerSecond: many, objectSize: 1"), "spec.workload.readsPerSecond"},
		{class, withWorkload("readsPerSecond: 1, objectSize: -1Mi"), "spec.workload.objectSize"},
		{class, withWorkload("readsPerSecond: 1, objectSize: 1m"), "spec.workload.objectSize"},
		{class, withWorkload("readsPerSecond: 1, objectSize: 6Ti"), "spec.workload.objectSize"},
		{class, withWorkload("readsPerSecond: 1, objectSize: '1e1.5'"), "spec.workload.objectSize"},
		{class, withWorkload("readsPerSecond: 1, objectSize: 1, storedBytes: '1e999'"), "spec.workload.storedBytes"},
		{class, withSLO("percentile: 99"), "set latency, mean or both"},
		{class, withSLO("percentile: 100, latency: 1s"), "spec.slo.percentile"},
		{class, withSLO("percentile: 0.99, latency: 1s"), "spec.slo.percentile"},
		{class, withSLO("latency: 50"), "spec.slo.latency"},
		{class, withSLO("latency: fast"), "spec.slo.latency"},
		{class, withSLO("latency: -5ms"), "spec.slo.latency"},
		{class, withSLO("latency: 9999999h"), "spec.slo.latency"},
		{class, withSLO("mean: 0ms"), "spec.slo.mean"},
		{class, minimalClass + ", code: {totalChunks: 4, dataChunks: 5}", "spec.code.dataChunks"},
		{class, minimalClass + ", code: {totalChunks: 65}", "spec.code.totalChunks"},
		{class, minimalClass + ", durability: {tolerateFailures: -1}", "spec.durability.tolerateFailures"},
		{class, minimalClass + ", durability: {nines: 99.999}", "spec.durability.nines"},
		{class, minimalClass + ", code: {totalChunks: 20, maxTotalChunks: 16}", "spec.code.maxTotalChunks"},
		{class, minimalClass + ", maxOverhead: 0.5", "spec.maxOverhead"},
		{class, minimalClass + ", tiering: {to: a}", "spec.tiering.to"},
		{class, minimalClass + ", tiering: {to: cold, halfLife: 1ms}", "spec.tiering.halfLife"},
		{class, minimalClass + ", tiering: {to: cold, dailyBytes: 0}", "spec.tiering.dailyBytes"},
		{class, minimalClass + ", objective: Cost", "spec.objective"},
		{class, minimalClass + ", buckets: [My_Bucket]", "spec.buckets[0]"},
		{bucket, "store: media", "metadata.name must have 3"},
		{bucket, "store: media, bucketName: 10.0.0.1", "spec.bucketName"},
		{bucket, "store: media, bucketName: a..b", "spec.bucketName"},
		{bucket, files + "versioning: 'true'", "spec.versioning"},
		{bucket, files + "quota: {size: 0}", "spec.quota.size"},
		{bucket, files + "lifecycle: [{id: a, prefix: tmp/}]", "needs one of expireAfterDays"},
		{bucket, files + "lifecycle: [{id: a, expireAfterDays: 0}]", "spec.lifecycle[0].expireAfterDays"},
		{bucket, files + "lifecycle: [{id: a, tags: {a: b}, abortUploadsAfterDays: 1}]", "cannot be filtered"},
		{bucket, files + "lifecycle: [{id: a, expireAfterDays: 1, largerThanBytes: 2, smallerThanBytes: 2}]", "must be below"},
		{bucket, files + "lifecycle: [{id: a, noncurrent: {keep: 1}}]", "spec.lifecycle[0].noncurrent"},
		{bucket, files + "cors: [{origins: ['https://example.com/'], methods: [GET]}]", "spec.cors[0].origins[0]"},
		{bucket, files + "cors: [{origins: ['*'], methods: [PATCH]}]", "spec.cors[0].methods[0]"},
		{key, "store: media, grants: [{bucket: 'files*', access: Read}]", "spec.grants[0].bucket"},
		{key, "store: media, grants: [{bucket: files, access: Write}]", "spec.grants[0].access"},
		{key, "store: media, grants: [{bucket: files, prefix: a/, access: Manage}]", "takes no prefix"},
		{key, "store: media, overlap: 1d", "spec.overlap"},
	} {
		err := server.Client.Create(t.Context(), object(t, "default", test.kind, "a", test.spec), client.DryRunAll)
		if err == nil || !strings.Contains(err.Error(), test.want) {
			t.Errorf("{%s}: got %v, want %q", test.spec, err, test.want)
		}
	}
	for _, name := range []string{"1st", "a.b", strings.Repeat("a", 41)} {
		err := server.Client.Create(t.Context(), object(t, "default", store, name, "nodes: 3"), client.DryRunAll)
		if err == nil || !strings.Contains(err.Error(), "metadata.name must") {
			t.Errorf("a store named %s: got %v", name, err)
		}
	}
}

func TestEdits(t *testing.T) {
	namespace := server.Namespace(t)
	media, hot := new(v1alpha1.CodedStore), new(v1alpha1.CodedStorageClass)
	create(t, object(t, namespace, store, "media", "nodes: 4, volume: {size: 1024Mi, storageClassName: local}"), media)
	create(t, object(t, namespace, class, "hot", minimalClass), hot)
	files, reports := new(v1alpha1.CodedBucket), new(v1alpha1.CodedAccessKey)
	create(t, object(t, namespace, bucket, "files", "store: media"), files)
	create(t, object(t, namespace, key, "reports", "store: media, grants: [{bucket: '*', access: Manage}]"), reports)
	pooled := new(v1alpha1.CodedStore)
	create(t, object(t, namespace, store, "pooled", "nodes: 4, pools: [{name: ssd, nodes: 2}, {name: empty, nodes: 0}]"), pooled)
	pooled.Status.Pools = []v1alpha1.PoolStatus{{Name: "ssd", NodeDomains: []string{"a", "b"}}, {Name: "gone", NodeDomains: []string{"c"}}}
	if err := server.Client.Status().Update(t.Context(), pooled); err != nil {
		t.Fatal(err)
	}
	withIndex := func(name, external string, engine v1alpha1.IndexEngine) *v1alpha1.CodedStore {
		s := new(v1alpha1.CodedStore)
		create(t, object(t, namespace, store, name, "nodes: 4, externalIndex: {"+external+"}"), s)
		s.Status.IndexEngine = engine
		if err := server.Client.Status().Update(t.Context(), s); err != nil {
			t.Fatal(err)
		}
		return s
	}
	const postgres, etcd = "postgres: {uriSecret: a, size: 1Ti}", "endpoints: ['etcd:2379'], tlsSecret: b, "
	large, moving, moved := withIndex("large", postgres, ""), withIndex("moving", etcd+postgres, v1alpha1.IndexEtcd), withIndex("moved", etcd+postgres, v1alpha1.IndexPostgreSQL)
	for _, test := range []struct {
		object        client.Object
		spec, refusal string
	}{
		{media, `{"nodes": 5, "gateways": 1, "disk": {"preset": "ssd"}}`, ""},
		{media, `{"volume": {"size": "1Gi"}}`, ""},
		{media, `{"nodes": 3}`, ""},
		{media, `{"moveWindows": [{"days": ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"], "start": "22:00", "end": "06:00", "timeZone": "Europe/Paris"}]}`, ""},
		{media, `{"volume": {"size": "2Gi"}}`, ""},
		{media, `{"volume": {"size": "1G"}}`, ""},
		{media, `{"nodes": 0}`, "unless one of the pools has nodes"},
		{pooled, `{"nodes": 0, "retiredNodes": [2]}`, ""},
		{pooled, `{"pools": [{"name": "ssd", "nodes": 0}]}`, ""},
		{pooled, `{"pools": [{"name": "ssd", "nodes": 2, "volume": {"storageClassName": "other"}}]}`, "spec.pools[0].volume.storageClassName"},
		{pooled, `{"pools": [{"name": "nvme", "nodes": 2}]}`, "once its nodes have gone"},
		{media, `{"externalIndex": {"endpoints": ["etcd:2379"], "tlsSecret": "etcd"}}`, "spec.externalIndex"},
		{media, `{"pods": {"resources": {"chunk": {"limits": {"cpu": 2, "memory": "1.5Gi"}}}}}`, ""},
		{media, `{"pods": {"resources": {"chunk": {"limits": {"cpu": "1e1.5"}}}}}`, "spec.pods.resources.chunk.limits.cpu"},
		{media, `{"volume": {"storageClassName": null}}`, "spec.volume.storageClassName"},
		{media, `{"indexVolume": {"storageClassName": "fast"}}`, "spec.indexVolume.storageClassName"},
		{large, `{"externalIndex": {"postgres": {"uriSecret": "b", "caSecret": "c", "size": "100Gi"}}}`, ""},
		{large, `{"externalIndex": null}`, "spec.externalIndex.postgres"},
		{media, `{"externalIndex": {"postgres": {"uriSecret": "a"}}}`, ""},
		{moving, `{"externalIndex": {"postgres": null}}`, ""},
		{moving, `{"externalIndex": {"endpoints": null, "tlsSecret": null}}`, "before the index has moved"},
		{moved, `{"externalIndex": {"postgres": null}}`, "once the index is there"},
		{moved, `{"externalIndex": {"endpoints": null, "tlsSecret": null}}`, ""},
		{hot, `{"slo": {"latency": "20ms"}}`, ""},
		{hot, `{"store": "other"}`, "spec.store"},
		{files, `{"versioning": "Enabled", "deletionPolicy": "Delete", "cors": [{"origins": ["https://*.example.com"], "methods": ["PUT"], "headers": ["*"]}]}`, ""},
		{files, `{"store": "other"}`, "spec.store"},
		{files, `{"bucketName": "other"}`, "spec.bucketName"},
		{reports, `{"rotation": 1, "grants": null}`, ""},
		{reports, `{"store": "other"}`, "spec.store"},
		{reports, `{"secretName": "other"}`, "spec.secretName"},
	} {
		patch := client.RawPatch(types.MergePatchType, []byte(`{"spec":`+test.spec+`}`))
		err := server.Client.Patch(t.Context(), test.object, patch, client.DryRunAll)
		if (err == nil) != (test.refusal == "") || err != nil && !strings.Contains(err.Error(), test.refusal) {
			t.Errorf("%s: got %v, want %q", test.spec, err, test.refusal)
		}
	}
}

// The generators draw both from what the rules allow and from just outside it.
func TestWhatIsAcceptedDecodes(t *testing.T) {
	accepted := 0
	rapid.Check(t, func(r *rapid.T) {
		duration := rapid.StringMatching(`-?([0-9]{0,7}(\.[0-9]{0,3})?(ns|us|µs|ms|s|m|h|d)){1,2}`).Draw(r, "duration")
		size := rapid.StringMatching(`[0-9]{0,20}(\.[0-9]{0,2})?(Ki|Ei|k|m|E|e[0-9]{1,2}(\.5)?)?`).Draw(r, "size")
		for _, spec := range []string{
			fmt.Sprintf("store: media, %s, slo: {latency: %q}", workload, duration),
			fmt.Sprintf("store: media, %s, workload: {readsPerSecond: 1, objectSize: %q}", slo, size),
		} {
			sent := object(t, "default", class, "a", spec)
			if err := server.Client.Create(t.Context(), sent, client.DryRunAll); apierrors.IsInvalid(err) {
				continue
			} else if err != nil {
				r.Fatal(err)
			}
			accepted++
			if err := server.Client.Scheme().Convert(sent, new(v1alpha1.CodedStorageClass), nil); err != nil {
				r.Fatalf("{%s} is accepted and does not decode: %v", spec, err)
			}
		}
	})
	if accepted == 0 {
		t.Error("nothing was accepted, so nothing was checked")
	}
}
