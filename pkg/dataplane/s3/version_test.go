package s3_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
	"github.com/kofn-io/kofn/test/expect"
)

func versioning(status string) string {
	return "<VersioningConfiguration><Status>" + status + "</Status></VersioningConfiguration>"
}

func (s *server) setVersioning(status string) {
	s.do("PUT /bucket?versioning", []byte(versioning(status))).is(200)
}

func (r *reply) version() string { return r.header.Get("X-Amz-Version-Id") }

func TestVersionsAndMarkersAnswerAsS3Does(t *testing.T) {
	s := start(t)
	s.do("PUT /bucket/k", []byte("before")).has("X-Amz-Version-Id", "")
	s.setVersioning("Enabled")
	s.do("GET /bucket?versioning", nil).holds("<Status>Enabled<")
	s.do("GET /bucket/k", nil).has("X-Amz-Version-Id", "null")
	first := s.do("PUT /bucket/k", []byte("first")).version()
	marker := s.do("DELETE /bucket/k", nil).is(204).has("X-Amz-Delete-Marker", "true").version()

	s.do("GET /bucket/k", nil).fails(404, "NoSuchKey").has("X-Amz-Delete-Marker", "true", "X-Amz-Version-Id", marker)
	s.do("GET /bucket/k?versionId="+marker, nil).fails(405, "MethodNotAllowed").has("X-Amz-Delete-Marker", "true")
	s.do("PUT /bucket/k?tagging", []byte(someTags)).fails(404, "NoSuchKey").has("X-Amz-Delete-Marker", "true")
	s.do("PUT /bucket/copy", nil, "X-Amz-Copy-Source", "bucket/k?versionId="+marker).fails(400, "InvalidRequest")
	s.do("GET /bucket/k?versionId="+strings.Repeat("a", 32), nil).fails(404, "NoSuchVersion")
	s.do("GET /bucket/k?versionId=nonsense", nil).fails(400, "InvalidArgument")
	s.do("GET /bucket/other?versionId="+first, nil).fails(404, "NoSuchVersion")
	s.do("DELETE /bucket", nil).fails(409, "BucketNotEmpty")
	s.do("PUT /bucket/k", nil, "If-Match", etag([]byte("first"))).fails(404, "NoSuchKey")

	s.do("PUT /bucket/k?tagging&versionId="+first, []byte(someTags)).is(200).has("X-Amz-Version-Id", first)
	s.do("PUT /bucket/k?acl&versionId=null", nil, "X-Amz-Acl", "public-read").is(200)
	s.anonymously("GET /bucket/k?versionId=null", nil).holds("before")
	s.anonymously("GET /bucket/k?versionId="+first, nil).is(403)
	s.do("POST /bucket?delete", []byte("<Delete><Object><Key>k</Key><VersionId>"+marker+"</VersionId></Object></Delete>")).
		holds("<DeleteMarker>true</DeleteMarker><DeleteMarkerVersionId>" + marker)
	s.do("GET /bucket/k", nil).holds("first").has("X-Amz-Version-Id", first, "X-Amz-Tagging-Count", "1")
	restored := s.do("PUT /bucket/k", nil, "X-Amz-Copy-Source", "bucket/k?versionId=null").is(200).has("X-Amz-Copy-Source-Version-Id", "null").version()
	restated := s.do("PUT /bucket/k", nil, "X-Amz-Copy-Source", "bucket/k", "X-Amz-Metadata-Directive", "REPLACE", "Content-Type", "a/b").is(200).version()
	s.do("GET /bucket/k?versionId="+restored, nil).holds("before").has("Content-Type", "binary/octet-stream")

	for _, id := range []string{first, restated, restored, "null", first} {
		s.do("DELETE /bucket/k?versionId="+id, nil).is(204).has("X-Amz-Version-Id", id)
	}
	s.do("DELETE /bucket", nil).is(204)
}

func TestOldVersionsAreRepairedAndReencoded(t *testing.T) {
	s := start(t)
	want := map[string][]byte{"null": randomBytes(1, 50_000)}
	s.put("k\x00", want["null"])
	s.setVersioning("Enabled")
	u := s.begin("k\x00", "", "").add(1, []byte("begun first, and completed later"))
	for seed := range uint64(3) {
		data := randomBytes(seed, 40_000)
		want[s.do("PUT /bucket/k%00", data).version()] = data
	}
	want[*expect.Value(u.complete()).VersionId] = []byte("begun first, and completed later")
	s.do("GET /bucket/k%00", nil).holds("begun first")
	s.do("DELETE /bucket/k%00?versionId="+s.do("PUT /bucket/k%00", []byte("undone")).version(), nil).is(204)

	s.reencode(8, 5, 1)
	for node := range 3 {
		s.Nodes[node].Wipe()
	}
	s.WaitClean()
	if got := s.WaitConverged().Classes["hot"].Objects; got != int64(len(want)) {
		t.Errorf("%d versions are counted, want %d", got, len(want))
	}
	for node := range 3 {
		s.stopNode(3 + node)
	}
	for id, data := range want {
		sameBytes(t, s.do("GET /bucket/k%00?versionId="+id, nil).is(200).body, data)
	}
	s.do("GET /bucket/k%00", nil).holds("begun first")
}

func (s *server) setRules(rules ...string) *reply {
	return s.do("PUT /bucket?lifecycle", []byte("<L><Rule><Status>Enabled</Status>"+strings.Join(rules, "</Rule><Rule><Status>Enabled</Status>")+"</Rule></L>"))
}

func (s *server) awaitListing(query, element string, want int) {
	s.t.Helper()
	expect.Success(s.t, func() error {
		if r := s.do("GET /bucket?"+query, nil); strings.Count(string(r.body), "<"+element+">") != want {
			return fmt.Errorf("%s, want %d of %s", r, want, element)
		}
		return nil
	})
}

func TestLifecycleRulesExpireMoveAndAbort(t *testing.T) {
	s := start(t)
	data := randomBytes(1, 30_000)
	for _, key := range []string{"tmp/a", "tmpa", "logs/large", "kept"} {
		s.put(key, data)
	}
	s.put("logs/small", data[:100])
	expect.Value(s.begin("logs/parts", "", "").add(1, data).complete())
	s.begin("tmp/upload", "", "").add(1, data)
	s.begin("upload", "", "")
	s.Configure(func(c *records.Config) { c.Paused = true })
	const toCold = "<Transition><Days>1</Days><StorageClass>" + coldClass + "</StorageClass></Transition>"
	s.setRules(strings.Replace(toCold, coldClass, "GLACIER", 1)).fails(400, "InvalidStorageClass")
	s.setRules(
		"<Prefix>tmp/</Prefix><Expiration><Days>1</Days></Expiration><AbortIncompleteMultipartUpload><DaysAfterInitiation>1</DaysAfterInitiation></AbortIncompleteMultipartUpload>",
		"<Filter><And><Prefix>logs/</Prefix><ObjectSizeGreaterThan>100</ObjectSizeGreaterThan></And></Filter>"+toCold,
		"<ID>in 2100</ID><Filter><Prefix>kept</Prefix></Filter><Expiration><Date>2100-01-01T00:00:00Z</Date></Expiration>").is(200)
	s.do("HEAD /bucket/kept", nil).has("X-Amz-Expiration", `expiry-date="Fri, 01 Jan 2100 00:00:00 GMT", rule-id="in%202100"`)
	time.Sleep(4 * day) // Were the store not paused, that would be ample.
	before := s.do("HEAD /bucket/logs/parts", nil).has("X-Amz-Storage-Class", defaultClass).header
	s.do("HEAD /bucket/tmp/a", nil).is(200)

	s.Configure(func(c *records.Config) { c.Paused = false })
	s.awaitListing("", "Key", 5)
	s.awaitListing("uploads", "Key", 1)
	s.WaitForReport("two objects have the cold class's code", func(r *records.Report) bool {
		cold := r.Classes["cold"]
		return cold.Objects == 2 && cold.Total.Extents == 2 && cold.Pending.Extents == 0
	})
	s.do("HEAD /bucket/logs/small", nil).has("X-Amz-Storage-Class", defaultClass)
	s.do("HEAD /bucket/logs/parts", nil).has("X-Amz-Storage-Class", coldClass, "ETag", before.Get("ETag"), "Last-Modified", before.Get("Last-Modified"))
	for _, key := range []string{"logs/parts", "logs/large", "tmpa", "kept"} {
		sameBytes(t, s.get(key), data)
	}
}

func TestLifecycleKeepsTheNewestVersionsAcrossPages(t *testing.T) {
	s := start(t)
	var ids []string
	s.setVersioning("Enabled")
	for i := range 700 {
		switch i {
		case 201: // The first page ends with the null version.
			s.setVersioning("Suspended")
		case 202:
			s.setVersioning("Enabled")
		}
		ids = append(ids, s.do("PUT /bucket/many", nil).version())
	}
	s.put("gone", nil)
	s.do("DELETE /bucket/gone", nil).is(204)
	s.put("hidden", nil)
	s.do("DELETE /bucket/hidden", nil).is(204)
	s.setRules("<Prefix>many</Prefix><NoncurrentVersionExpiration><NoncurrentDays>1</NoncurrentDays><NewerNoncurrentVersions>2</NewerNoncurrentVersions></NoncurrentVersionExpiration>",
		"<Prefix>gone</Prefix><NoncurrentVersionExpiration><NoncurrentDays>1</NoncurrentDays></NoncurrentVersionExpiration>",
		"<Expiration><ExpiredObjectDeleteMarker>true</ExpiredObjectDeleteMarker></Expiration>").is(200)
	s.awaitListing("versions", "Key", 5)
	s.do("GET /bucket?versions", nil).holds(ids[697:]...).holds("<DeleteMarker><Key>hidden<", "<Version><Key>hidden<")
}
