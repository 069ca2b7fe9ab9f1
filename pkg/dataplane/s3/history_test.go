package s3_test

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/aws/aws-sdk-go-v2/aws"
	awss3 "github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"

	"github.com/kofn-io/kofn/test/expect"
	"github.com/kofn-io/kofn/test/testpostgres"
)

// TestHistoryMatchesModel plays one random history under several codes on each engine, with and without versioning, with lifecycle rules on, and
// compares each answer with that of a map in memory.
func TestHistoryMatchesModel(t *testing.T) {
	t.Run("etcd", func(t *testing.T) { playHistories(t, start) })
	t.Run("postgres", func(t *testing.T) {
		playHistories(t, func(t testing.TB) *server { return startOn(t, testpostgres.Start(t).Pooler()) })
	})
}

func playHistories(t *testing.T, start func(testing.TB) *server) {
	const steps = 300
	for _, tt := range []struct {
		name         string
		n, k, groups int
		events       map[int]func(*server) // by step
		versioning   map[int]string
	}{
		{name: "three copies", n: 3, k: 1, groups: 1},
		{name: "versions", n: 3, k: 1, groups: 1, versioning: map[int]string{40: "Enabled", 120: "Suspended", 170: "Enabled", 230: "Suspended", 260: "Enabled"}},
		{name: "two groups, dead nodes", n: 4, k: 2, groups: 2, versioning: map[int]string{0: "Enabled"}, events: map[int]func(*server){
			100: func(s *server) { s.stopNode(1) },
			200: func(s *server) { s.stopNode(4) },
		}},
		{name: "wide code, dead nodes", n: 8, k: 5, groups: 1, events: map[int]func(*server){
			100:   func(s *server) { s.stopNode(0); s.stopNode(7) },
			steps: func(s *server) { s.stopNode(3) }, // n-k are gone: only reads still work
		}},
		{name: "re-encoding", n: 5, k: 3, groups: 1, versioning: map[int]string{50: "Enabled", 200: "Suspended"}, events: map[int]func(*server){
			75:    func(s *server) { s.setCode(8, 7, 1) }, // the history goes on while data moves
			150:   func(s *server) { s.setCode(3, 2, 2) },
			225:   func(s *server) { s.reencode(6, 4, 1) },
			steps: func(s *server) { s.stopNode(2); s.stopNode(5) },
		}},
	} {
		t.Run(tt.name, func(t *testing.T) {
			s := start(t)
			s.setCode(tt.n, tt.k, tt.groups)
			h := &history{server: s, random: rand.New(rand.NewPCG(1, 2)), model: map[string]modelObject{}, versions: map[string][]modelObject{}, seen: map[string]int{}}
			calls := []func(){h.put, h.put, h.put, h.get, h.get, h.get, h.list, h.copy, h.remove, h.getVersion, h.removeVersion, h.listVersions}
			s.setRules(historyRules...).is(200)
			for h.step = 0; h.step <= steps; h.step++ {
				if event := tt.events[h.step]; event != nil {
					event(s)
				}
				if h.step == steps {
					break
				}
				if status := tt.versioning[h.step]; status != "" {
					s.setVersioning(status)
					h.versioning = status
				}
				if h.step%20 == 10 {
					h.age()
				}
				if h.step%50 == 20 {
					h.multipart()
				}
				calls[h.random.IntN(len(calls))]()
			}
			for key, want := range h.model {
				sameBytes(t, s.get(key), want.data)
			}
			for key, versions := range h.versions {
				for _, v := range slices.DeleteFunc(versions, func(v modelObject) bool { return v.marker }) {
					out := expect.Value(s.sdk.GetObject(t.Context(), &awss3.GetObjectInput{Bucket: bucket, Key: &key, VersionId: &v.id}))
					sameBytes(t, readAll(t, out.Body), v.data)
				}
			}
			for _, outcome := range []string{"ok", "NoSuchKey", "PreconditionFailed", "InvalidRange", "expire", "cool"} {
				if h.seen[outcome] == 0 {
					t.Errorf("the history never met %s", outcome)
				}
			}
		})
	}
}

type modelObject struct {
	data           []byte
	etag, note, id string
	marker         bool
}

type history struct {
	*server
	random *rand.Rand
	// model has each key's current object, and versions all that it has, the newest first.
	model      map[string]modelObject
	versions   map[string][]modelObject
	versioning string
	step       int
	seen       map[string]int // outcomes
}

const (
	stripe    = 4 << 20
	tinyLimit = 16 << 10
)

var historyKeys = []string{"a", "a/", "a//b", "a/b", "a/b/c", "a b", "a+b", "b/../a", "b/é", "b0", "z&<"}

func pick[T any](h *history, from ...T) T { return from[h.random.IntN(len(from))] }

// near returns a position on or beside one of the marks.
func (h *history) near(marks ...int) int { return max(pick(h, marks...)+h.random.IntN(3)-1, 0) }

func (h *history) data() []byte {
	size := h.near(0, tinyLimit, 64<<10, h.random.IntN(1000), h.random.IntN(300_000))
	if h.random.IntN(7) == 0 {
		size = h.near(stripe, stripe, 2*stripe)
	}
	return randomBytes(h.random.Uint64(), size)
}

// expect compares an outcome with the model's, and reports whether it is success.
func (h *history) expect(call string, err error, want string) bool {
	h.t.Helper()
	if errorCode(err) != want {
		h.t.Fatalf("step %d, %s: got %v, but the model says %q", h.step, call, err, want)
	}
	h.seen[cmp.Or(want, "ok")]++
	return err == nil
}

func (h *history) same(call, got, want string) {
	h.t.Helper()
	if got != want {
		h.t.Fatalf("step %d, %s:\n  got %s\nmodel %s", h.step, call, got, want)
	}
}

// condition draws the conditions of a write, and the error that they must cause.
func (h *history) condition(key string) (ifMatch, ifNoneMatch *string, code string) {
	current, exists := h.model[key]
	switch draw := h.random.IntN(8); {
	case draw > 2:
		return nil, nil, ""
	case draw == 0 && exists:
		return nil, new("*"), "PreconditionFailed"
	case draw == 0:
		return nil, new("*"), ""
	case !exists:
		return new(`"stale"`), nil, "NoSuchKey"
	case draw == 1:
		return new(`"stale"`), nil, "PreconditionFailed"
	}
	return &current.etag, nil, ""
}

func (h *history) put() {
	key, data, note := pick(h, historyKeys...), h.data(), fmt.Sprint(h.step)
	ifMatch, ifNoneMatch, code := h.condition(key)
	out, err := h.sdk.PutObject(h.t.Context(), &awss3.PutObjectInput{
		Bucket: bucket, Key: &key, Body: bytes.NewReader(data), Metadata: map[string]string{"by": note}, IfMatch: ifMatch, IfNoneMatch: ifNoneMatch,
	})
	if h.expect("put "+key, err, code) {
		h.add(key, out.VersionId, modelObject{data: data, etag: etag(data), note: note})
	}
}

func (h *history) multipart() {
	key := pick(h, historyKeys...)
	parts := [][]byte{randomBytes(h.random.Uint64(), minPart+h.random.IntN(3)), h.data()}
	out, err := h.begin(key, "", "").add(1, parts[0]).add(7, parts[1]).complete()
	h.expect("complete "+key, err, "")
	h.add(key, out.VersionId, modelObject{data: slices.Concat(parts...), etag: multipartETag(parts...), note: "parts"})
}

func (h *history) get() {
	key := pick(h, historyKeys...)
	want, exists := h.model[key]
	in, code := &awss3.GetObjectInput{Bucket: bucket, Key: &key}, ""
	if size := len(want.data); h.random.IntN(4) > 0 {
		// Ends of shards, stripes and parts, where the object has them.
		marks := slices.DeleteFunc([]int{0, size / 2, size / 3, size / 5, size, h.random.IntN(size + 1), stripe / 2, stripe, minPart, minPart + stripe},
			func(mark int) bool { return mark > size })
		a, b := h.near(marks...), h.near(marks...)
		first, last := min(a, b), max(a, b)
		in.Range = new(fmt.Sprintf("bytes=%d-%d", first, last))
		if first >= size {
			code = "InvalidRange"
		} else {
			want.data = want.data[first:min(last+1, size)]
		}
	}
	if !exists {
		code = "NoSuchKey"
	}
	call := "get " + key + " " + aws.ToString(in.Range)
	if out, err := h.sdk.GetObject(h.t.Context(), in); h.expect(call, err, code) {
		h.same(call,
			fmt.Sprintf("%x %s %s", sha256.Sum256(readAll(h.t, out.Body)), *out.ETag, out.Metadata["by"]),
			fmt.Sprintf("%x %s %s", sha256.Sum256(want.data), want.etag, want.note))
	}
}

func (h *history) copy() {
	from, to := pick(h, historyKeys...), pick(h, historyKeys...)
	source, exists := h.model[from]
	code := ""
	if !exists {
		code = "NoSuchKey"
	} else if from == to {
		code = "InvalidRequest"
	}
	out, err := h.sdk.CopyObject(h.t.Context(), &awss3.CopyObjectInput{Bucket: bucket, Key: &to, CopySource: new("bucket/" + strings.ReplaceAll(url.QueryEscape(from), "+", "%20"))})
	if h.expect("copy "+from+" to "+to, err, code) {
		h.add(to, out.VersionId, modelObject{data: source.data, etag: etag(source.data), note: source.note})
	}
}

func (h *history) remove() {
	key, other := pick(h, historyKeys...), pick(h, historyKeys...)
	if key == other || h.random.IntN(3) > 0 {
		out, err := h.sdk.DeleteObject(h.t.Context(), &awss3.DeleteObjectInput{Bucket: bucket, Key: &key})
		h.expect("delete "+key, err, "")
		h.add(key, out.VersionId, modelObject{marker: true})
		return
	}
	out, err := h.sdk.DeleteObjects(h.t.Context(), &awss3.DeleteObjectsInput{
		Bucket: bucket, Delete: &types.Delete{Objects: []types.ObjectIdentifier{{Key: &key}, {Key: &other}}},
	})
	h.expect("delete "+key+" and "+other, err, "")
	h.add(key, out.Deleted[0].DeleteMarkerVersionId, modelObject{marker: true})
	h.add(other, out.Deleted[1].DeleteMarkerVersionId, modelObject{marker: true})
}

func (h *history) list() {
	prefix, delimiter, after := pick(h, "", "", "a", "a/", "b"), pick(h, "", "/", "/", "b", "//"), pick(h, "", "", "a", "a/b", "b")
	pageSize := int32(1 + h.random.IntN(4))

	var entries []string
	for _, key := range slices.Sorted(maps.Keys(h.model)) {
		rest, ok := strings.CutPrefix(key, prefix)
		name, details := key, fmt.Sprint(len(h.model[key].data), h.model[key].etag)
		if head, _, found := strings.Cut(rest, delimiter); found && delimiter != "" {
			name, details = prefix+head+delimiter, ""
		}
		if ok && name > after {
			entries = append(entries, name+"\x00"+details)
		}
	}
	want := slices.Collect(slices.Chunk(slices.Compact(entries), int(pageSize)))
	if len(want) == 0 {
		want = [][]string{nil}
	}

	call := fmt.Sprintf("list %q by %q after %q", prefix, delimiter, after)
	var got [][]string
	in := &awss3.ListObjectsV2Input{Bucket: bucket, Prefix: &prefix, Delimiter: &delimiter, StartAfter: &after, MaxKeys: &pageSize}
	for pages := awss3.NewListObjectsV2Paginator(h.sdk, in); pages.HasMorePages() && len(got) <= len(want); {
		page, err := pages.NextPage(h.t.Context())
		h.expect(call, err, "")
		var entries []string
		for _, o := range page.Contents {
			entries = append(entries, *o.Key+"\x00"+fmt.Sprint(*o.Size, *o.ETag))
		}
		for _, p := range page.CommonPrefixes {
			entries = append(entries, *p.Prefix+"\x00")
		}
		got = append(got, slices.Sorted(slices.Values(entries)))
	}
	h.same(call, fmt.Sprintf("%q", got), fmt.Sprintf("%q", want))
}
