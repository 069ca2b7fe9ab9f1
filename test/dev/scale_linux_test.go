package dev

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/service/s3"
	clientv3 "go.etcd.io/etcd/client/v3"
	"go.uber.org/zap"
	"golang.org/x/sync/errgroup"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/testkit"
	"github.com/kofn-io/kofn/pkg/dataplane/index"
	"github.com/kofn-io/kofn/test/expect"
	"github.com/kofn-io/kofn/test/testpostgres"
)

const (
	scaleObjectSize = 32 << 10
	moved           = 200
)

func scaleManifest(k int) string {
	class := `---
apiVersion: kofn.io/v1alpha1
kind: CodedStorageClass
metadata: {name: %s}
spec:
  store: media
  %s
  workload: {readsPerSecond: 100, objectSize: 32Ki}
  slo: {latency: 1s}
  code: {totalChunks: 12, dataChunks: %d, groups: 1}
`
	return "apiVersion: kofn.io/v1alpha1\nkind: CodedStore\nmetadata: {name: media}\nspec: {nodes: 12, disk: {preset: nvme}}\n" +
		fmt.Sprintf(class, "still", "default: true", 8) + fmt.Sprintf(class, "moving", "buckets: [moving]", k)
}

func scaleKey(i int) string { return fmt.Sprintf("photos/%03d/IMG_%010d.jpg", i%100, i) }

// BenchmarkScale prints how costs change with the number of objects. The records are copies of one real
// object's, written straight into the index, so it is that which grows and not the number of chunks on the nodes.
func BenchmarkScale(b *testing.B) {
	b.Run("etcd", func(b *testing.B) {
		s := newStore(b, scaleManifest(8))
		s.Start("--processes", "--plaintext")
		s.scale(b, []int{10_000, 100_000, 1_000_000}, s.copyRecords, func() float64 { return s.metric(`kofn_index_used_bytes{pod="index"}`) })
	})
	b.Run("PostgreSQL", func(b *testing.B) {
		s, server := newStore(b, scaleManifest(8)), testpostgres.Start(b, "fsync = on", "shared_buffers = 1GB", "max_wal_size = 4GB")
		s.Start("--processes", "--plaintext", "--index-url", server.URI())
		x := expect.Value(index.Dial(index.Options{Database: index.Database{URL: server.URI()}}))
		defer x.Close()
		s.scale(b, []int{100_000, 1_000_000, 10_000_000},
			func(from, until int) { copyRows(server, from, until) }, func() float64 { return float64(expect.Value(x.Inspect(b.Context())).Bytes) })
	})
}

func (s *store) scale(b *testing.B, counts []int, copyRecords func(from, until int), indexBytes func() float64) {
	ctx, data := b.Context(), make([]byte, scaleObjectSize)
	s.upload(map[string][]byte{scaleKey(0): data})
	client := s.client()
	_, err := client.CreateBucket(ctx, &s3.CreateBucketInput{Bucket: new("moving")})
	expect.NoError(b, err)
	for i := range moved {
		_, err := client.PutObject(ctx, &s3.PutObjectInput{Bucket: new("moving"), Key: new(scaleKey(i)), Body: bytes.NewReader(data)})
		expect.NoError(b, err)
	}
	list := func(in s3.ListObjectsV2Input) error {
		in.Bucket = new(bucket)
		_, err := client.ListObjectsV2(ctx, &in)
		return err
	}
	fmt.Println("| Objects | GET | PUT | LIST of 1,000 | LIST of 100 prefixes | Move | Survey, each object | Audit, each object | Index, each object | Gateway | Chunk node | Mover | Index |")
	have := 1
	for round, count := range counts {
		s.SignalRole("mover", syscall.SIGSTOP)
		copyRecords(have, count)
		s.SignalRole("mover", syscall.SIGCONT)
		have = count
		surveys, moves := s.work("survey"), s.work("move")
		s.Edit(scaleManifest(7 + round%2))
		s.Await("moving", int64(round+2), v1alpha1.ConditionConverged, yes)
		survey, move := s.work("survey").since(surveys), s.work("move").since(moves)
		s.SignalRole("mover", syscall.SIGSTOP) // Its next survey would take a core from what follows.
		get := median(b, 1000, func() error { return verify(ctx, client, scaleKey(rand.N(count)), data) })
		write := median(b, 300, func() error { return put(ctx, client, fmt.Sprint(scaleKey(rand.N(count)), round), data) })
		page := median(b, 30, func() error { return list(s3.ListObjectsV2Input{StartAfter: new(scaleKey(rand.N(80)))}) })
		prefixes := median(b, 7, func() error { return list(s3.ListObjectsV2Input{Prefix: new("photos/"), Delimiter: new("/")}) })
		audit := median(b, 1, testkit.Command(ctx, "fsck", "--plaintext", "--dir", s.Dir).Run)
		s.SignalRole("mover", syscall.SIGCONT)
		fmt.Printf("| %d | %.2f ms | %.2f ms | %.1f ms | %.0f ms | %.1f ms | %.1f µs | %.1f µs | %.0f B | %d MiB | %d MiB | %d MiB | %d MiB |\n",
			count, get*1e3, write*1e3, page*1e3, prefixes*1e3, move*1e3, survey/float64(count)*1e6, audit/float64(count)*1e6,
			indexBytes()/float64(count), s.heap("gateway"), s.heap("chunk-0"), s.heap("mover"), s.heap("index"))
	}
}

// copyRows leaves the table as autovacuum and the checkpointer would, after a slower growth.
func copyRows(server *testpostgres.Server, from, until int) {
	const prefix, batch = "o/" + bucket + "/", 500_000
	for ; from < until; from += batch {
		server.ExecInApp(fmt.Sprintf(`INSERT INTO kofn.entries
			SELECT (format('%sphotos/%%s/IMG_%%s.jpg', to_char(i %% 100, 'FM000'), to_char(i, 'FM0000000000')))::bytea, value, nextval('kofn.revisions'), NULL, tags
			FROM generate_series(%d, %d) AS i, kofn.entries WHERE key = '%[1]s%[4]s'`, prefix, from, min(from+batch, until)-1, scaleKey(0)))
	}
	server.ExecInApp("VACUUM ANALYZE")
	server.Exec("CHECKPOINT")
}

func (s *store) copyRecords(from, until int) {
	etcd, err := clientv3.New(clientv3.Config{Endpoints: []string{s.Index}, Logger: zap.NewNop()})
	expect.NoError(s.t, err)
	defer etcd.Close()
	const prefix, batch = "/kofn/o/" + bucket + "/", 125
	original, err := etcd.Get(s.t.Context(), prefix+scaleKey(0))
	expect.NoError(s.t, err)
	group, ctx := errgroup.WithContext(s.t.Context())
	group.SetLimit(32)
	for ; from < until; from += batch {
		var puts []clientv3.Op
		for i := from; i < min(from+batch, until); i++ {
			puts = append(puts, clientv3.OpPut(prefix+scaleKey(i), string(original.Kvs[0].Value)))
		}
		group.Go(func() error { _, err := etcd.Txn(ctx).Then(puts...).Commit(); return err })
	}
	// etcd keeps its last 15,000 changes in memory, and these were 125 times the size of real ones.
	for range 16_000 {
		group.Go(func() error { _, err := etcd.Delete(ctx, "absent"); return err })
	}
	expect.NoError(s.t, group.Wait())
}

// median returns seconds.
func median(b *testing.B, runs int, do func() error) float64 {
	took := make([]float64, runs)
	for i := range took {
		started := time.Now()
		expect.NoError(b, do())
		took[i] = time.Since(started).Seconds()
	}
	slices.Sort(took)
	return took[runs/2]
}

// metric returns 0 for a series that is absent.
func (s *store) metric(series string) float64 {
	_, rest, _ := strings.Cut(s.Page("/metrics"), "\n"+series)
	value, _ := strconv.ParseFloat(append(strings.Fields(rest), "0")[0], 64)
	return value
}

type summary struct{ sum, count float64 }

func (s *store) work(kind string) summary {
	labels := `{pod="mover",work="` + kind + `"}`
	return summary{s.metric("kofn_mover_work_seconds_sum" + labels), s.metric("kofn_mover_work_seconds_count" + labels)}
}

// since returns the mean of what was observed after before.
func (s summary) since(before summary) float64 {
	return (s.sum - before.sum) / (s.count - before.count)
}

// heap returns a role's resident memory in MiB, apart from the files that it maps. It is 0 if the store has no such role.
func (s *store) heap(role string) int {
	if s.PIDs[role] == 0 {
		return 0
	}
	return int(testkit.Memory(s.t, s.PIDs[role], "RssAnon") >> 20)
}
