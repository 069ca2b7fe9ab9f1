package s3_test

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/kofn-io/kofn/pkg/dataplane/index"
	"github.com/kofn-io/kofn/pkg/dataplane/s3"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/policy"
	"github.com/kofn-io/kofn/test/expect"
)

// grants are those of the declared keys. The table's requests are about the bucket "table", and the key "in/k".
var grants = map[string]index.Grant{
	"manager":      {Bucket: "table", Access: index.Manage},
	"read-write":   {Bucket: "table", Access: index.ReadWrite},
	"read":         {Bucket: "table", Access: index.Read},
	"prefix":       {Bucket: "table", Prefix: "in/", Access: index.ReadWrite},
	"wrong-prefix": {Bucket: "table", Prefix: "in/k/", Access: index.ReadWrite},
	"wrong-bucket": {Bucket: "tab", Access: index.Manage},
}

func (s *server) declareKeys() {
	keys := map[string]index.AccessKey{}
	for name, grant := range grants {
		keys[name] = index.AccessKey{Name: name, Secret: secretKey, Grants: []index.Grant{grant}}
	}
	expect.NoError(s.t, s.Public().DeclareKeys(s.t.Context(), keys))
}

// anonymously sends a request with no signature.
func (s *server) anonymously(line string, body []byte, headers ...string) *reply {
	s.t.Helper()
	r := s.unsigned(line, body)
	for pair := range slices.Chunk(headers, 2) {
		r.Header.Set(pair[0], pair[1])
	}
	return s.send(r)
}

// Who, beside the owner's key, may do what. "reader" is the owner's read-only key.
const (
	anyKey     = "reader manager read-write read prefix wrong-prefix wrong-bucket"
	anyGrant   = "reader manager read-write read prefix wrong-prefix"
	readsKey   = "reader manager read-write read prefix"
	readsAll   = "reader manager read-write read"
	writesKey  = "manager read-write prefix"
	manages    = "manager"
	seesAccess = "reader manager"
)

const (
	someTags      = "<Tagging><TagSet><Tag><Key>a</Key><Value>b</Value></Tag></TagSet></Tagging>"
	someCORS      = "<CORSConfiguration><CORSRule><AllowedOrigin>https://*.example.com</AllowedOrigin><AllowedMethod>PUT</AllowedMethod></CORSRule></CORSConfiguration>"
	someLifecycle = "<LifecycleConfiguration><Rule><Status>Enabled</Status><Prefix>none/</Prefix><Expiration><Days>1</Days></Expiration></Rule></LifecycleConfiguration>"
	somePolicy    = `{"Statement": {"Effect": "Deny", "Principal": "*", "Action": "s3:*", "Resource": "arn:aws:s3:::table/none"}}`
	someBlock     = "<PublicAccessBlockConfiguration><BlockPublicAcls>true</BlockPublicAcls></PublicAccessBlockConfiguration>"
	someOwnership = "<OwnershipControls><Rule><ObjectOwnership>ObjectWriter</ObjectOwnership></Rule></OwnershipControls>"
	someACL       = "<AccessControlPolicy><AccessControlList><Grant><Grantee><ID>kofn</ID></Grantee><Permission>FULL_CONTROL</Permission></Grant></AccessControlList></AccessControlPolicy>"
)

// accessTable has a row for each route. absent is the error that an allowed request gets, if any.
var accessTable = map[string]struct{ allowed, body, absent string }{
	"ListBuckets": {allowed: anyKey},
	// One who may write there is told that it exists.
	"CreateBucket": {allowed: "manager read-write prefix wrong-prefix", absent: "BucketAlreadyOwnedByYou"},
	"HeadBucket":   {allowed: anyGrant}, "DeleteBucket": {allowed: manages, absent: "BucketNotEmpty"},
	"ListObjects": {allowed: readsKey}, "ListObjectsV2": {allowed: readsKey}, "ListObjectVersions": {allowed: readsKey}, "ListMultipartUploads": {allowed: readsKey},
	"DeleteObjects": {allowed: writesKey, body: "<Delete><Object><Key>in/k</Key></Object></Delete>"}, "PostObject": {allowed: writesKey},

	"GetBucketLocation": {allowed: anyGrant}, "GetBucketRequestPayment": {allowed: anyGrant}, "GetBucketVersioning": {allowed: anyGrant},
	"GetObjectLockConfiguration":      {allowed: anyGrant, absent: "ObjectLockConfigurationNotFoundError"},
	"PutBucketVersioning":             {allowed: manages, body: versioning("Enabled")},
	"GetBucketLifecycleConfiguration": {allowed: readsAll}, "PutBucketLifecycleConfiguration": {allowed: manages, body: someLifecycle}, "DeleteBucketLifecycle": {allowed: manages},
	"GetBucketCors": {allowed: readsAll}, "PutBucketCors": {allowed: manages, body: someCORS}, "DeleteBucketCors": {allowed: manages},
	"GetBucketTagging": {allowed: readsAll}, "PutBucketTagging": {allowed: manages, body: someTags}, "DeleteBucketTagging": {allowed: manages},
	"GetBucketPolicy": {allowed: seesAccess}, "PutBucketPolicy": {allowed: manages, body: somePolicy}, "DeleteBucketPolicy": {allowed: manages},
	"GetBucketPolicyStatus": {allowed: readsAll}, "GetBucketAcl": {allowed: readsAll}, "PutBucketAcl": {allowed: manages, body: someACL},
	"GetPublicAccessBlock": {allowed: readsAll}, "PutPublicAccessBlock": {allowed: manages, body: someBlock}, "DeletePublicAccessBlock": {allowed: manages},
	"GetBucketOwnershipControls": {allowed: readsAll}, "PutBucketOwnershipControls": {allowed: manages, body: someOwnership}, "DeleteBucketOwnershipControls": {allowed: manages},

	"GetObject": {allowed: readsKey}, "HeadObject": {allowed: readsKey}, "GetObjectAttributes": {allowed: readsKey},
	"PutObject": {allowed: writesKey}, "CopyObject": {allowed: writesKey}, "DeleteObject": {allowed: writesKey},
	"GetObjectAcl": {allowed: readsKey}, "PutObjectAcl": {allowed: writesKey, body: someACL},
	"GetObjectTagging": {allowed: readsKey}, "PutObjectTagging": {allowed: writesKey, body: someTags}, "DeleteObjectTagging": {allowed: writesKey},
	"CreateMultipartUpload": {allowed: writesKey}, "UploadPart": {allowed: writesKey}, "UploadPartCopy": {allowed: writesKey}, "ListParts": {allowed: readsKey},
	"CompleteMultipartUpload": {allowed: writesKey, body: "<C><Part><PartNumber>1</PartNumber><ETag>" + etag([]byte("part")) + "</ETag></Part></C>"},
	"AbortMultipartUpload":    {allowed: writesKey},
}

// furnish gives the bucket "table" all that any route looks for, and returns the ID of an upload.
func (s *server) furnish() (uploadID string) {
	for path, body := range map[string]string{
		"?lifecycle": someLifecycle, "?cors": someCORS, "?tagging": someTags, "?policy": somePolicy, "?publicAccessBlock": someBlock,
		"?ownershipControls": someOwnership, "/in/k": "data", "/in/k/source": "source",
	} {
		if r := s.do("PUT /table"+path, []byte(body)); r.status >= 300 {
			s.t.Fatal(r)
		}
	}
	uploadID = s.do("POST /table/in/k?uploads", nil).element("UploadId")
	s.do("PUT /table/in/k?partNumber=1&uploadId="+uploadID, []byte("part")).is(200)
	return uploadID
}

// state returns a backup of the index, without its date and the digest of that.
func (s *server) state() []byte {
	var backup bytes.Buffer
	expect.Value(s.Index.Backup(s.t.Context(), &backup))
	return backup.Bytes()[20 : backup.Len()-36]
}

func (s *server) call(caller string, route s3.Route, uploadID string) *reply {
	as, path, body := s.as(caller, secretKey), "/", []byte(accessTable[route.Name].body)
	if route.Name == "PostObject" && caller == "anonymous" {
		return s.post("table", map[string]string{"key": "in/k"}, nil)
	} else if route.Name == "PostObject" {
		return s.post("table", as.signForm("table", "in/k"), nil)
	}
	if route.OnBucket {
		path = "/table"
	} else if route.OnObject {
		path = "/table/in/k"
	}
	query := strings.NewReplacer("list-type", "list-type=2", "partNumber", "partNumber=1", "uploadId", "uploadId="+uploadID).Replace(route.Subresources)
	line, headers := route.Method+" "+path+"?prefix=in/&"+query, []string{"X-Amz-Object-Attributes", "ETag"}
	if route.Copies {
		headers = append(headers, "X-Amz-Copy-Source", "table/in/k/source")
	}
	if caller == "anonymous" {
		return s.anonymously(line, body, headers...)
	}
	return as.do(line, body, headers...)
}

func TestEveryRouteAgainstEveryCaller(t *testing.T) {
	s := start(t)
	s.declareKeys()
	s.do("PUT /table", nil).is(200)
	if len(accessTable) != len(s3.Routes()) {
		t.Errorf("the table has %d rows, for %d routes", len(accessTable), len(s3.Routes()))
	}
	for _, route := range s3.Routes() {
		row, ok := accessTable[route.Name]
		if !ok {
			t.Errorf("the table has no row for %s", route.Name)
		}
		allowed, uploadID := append(strings.Fields(row.allowed), accessKey), s.furnish()
		before := s.state()
		for _, caller := range append(strings.Fields(anyKey), "anonymous") {
			if slices.Contains(allowed, caller) {
				continue
			}
			r := s.call(caller, route, uploadID)
			refused := r.status == 403 && (route.Method == http.MethodHead || r.element("Code") == "AccessDenied")
			if eachKey := route.Name == "DeleteObjects" && r.element("Code") == "AccessDenied"; !refused && !eachKey || !bytes.Equal(s.state(), before) {
				t.Errorf("%s by %s was not refused, or changed something: %s", route.Name, caller, r)
			}
		}
		for _, caller := range allowed {
			if r := s.call(caller, route, s.furnish()); r.element("Code") != row.absent || row.absent == "" && r.status >= 300 {
				t.Errorf("%s by %s: %s, want %s", route.Name, caller, r, cmp.Or(row.absent, "success"))
			}
		}
	}
	const denial = `{"Statement": {"Effect": "Deny", "Principal": "*", "Action": "s3:%s", "Resource": ["arn:aws:s3:::table", "arn:aws:s3:::table/*"]}}`
	for _, action := range s3.Actions() {
		if _, err := policy.Parse(fmt.Sprintf(denial, action), "table"); action != "" && err != nil {
			t.Errorf("no policy can name the action %s: %v", action, err)
		}
	}
}

func TestCopiesCheckTheirSourceAndBatchesEachKey(t *testing.T) {
	s := start(t)
	s.declareKeys()
	s.do("PUT /table", nil).is(200)
	s.put("secret", []byte("secret"))
	id := s.furnish()
	s.do("PUT /table/out", []byte("secret")).is(200)
	limited := s.as("prefix", secretKey)
	for _, source := range []string{"bucket/secret", "table/out", "table/in/../out?versionId=null", "table/absent", "absent/k"} {
		want := "AccessDenied"
		if strings.Contains(source, "..") { // It is a key like any other, under in/.
			want = "NoSuchVersion"
		}
		for _, line := range []string{"PUT /table/in/k", "PUT /table/in/k?partNumber=2&uploadId=" + id} {
			if r := limited.do(line, nil, "X-Amz-Copy-Source", source); r.element("Code") != want {
				t.Errorf("from %s: %s, want %s", source, r, want)
			}
		}
	}
	limited.do("POST /table?delete", []byte("<Delete><Object><Key>out</Key></Object><Object><Key>in/k</Key></Object></Delete>")).
		is(200).holds("<Deleted><Key>in/k</Key>", "<Error><Key>out</Key><Code>AccessDenied<")
	s.do("GET /table/out", nil).is(200)
	limited.do("GET /table/in/k", nil).fails(404, "NoSuchKey")
	limited.do("GET /table", nil).fails(403, "AccessDenied")
	limited.do("GET /table?prefix=i", nil).fails(403, "AccessDenied")
	if r := limited.do("GET /", nil).holds("<Name>table<"); bytes.Contains(r.body, []byte("<Name>bucket<")) {
		t.Errorf("a key sees a bucket that it has no grant for: %s", r)
	}
	s.as("wrong-bucket", secretKey).do("PUT /tab", nil).is(200)
	limited.do("PUT /new", nil).fails(403, "AccessDenied")
}

func TestKeysAndSettingsReachEveryGateway(t *testing.T) {
	s := start(t)
	other := s.with(func(*s3.Config) {})
	s.put("k", []byte("data"))
	declare := func(key index.AccessKey) {
		expect.NoError(t, s.Public().DeclareKeys(t.Context(), map[string]index.AccessKey{"id": key}))
	}
	app := other.as("id", secretKey)
	app.do("GET /bucket/k", nil).fails(403, "InvalidAccessKeyId")
	declare(index.AccessKey{Name: "app", Secret: secretKey})
	app.do("GET /bucket/k", nil).fails(403, "AccessDenied")
	other.anonymously("GET /bucket/k", nil).fails(403, "AccessDenied")

	// What is given counts at once, and what is taken soon.
	declare(index.AccessKey{Name: "app", Grants: []index.Grant{{Bucket: "*", Access: index.Read}}})
	app.do("GET /bucket/k", nil).is(200)
	s.setPolicy(`"Effect": "Allow", "Principal": "*", "Action": "s3:GetObject", "Resource": "arn:aws:s3:::bucket/*"`).is(204)
	other.anonymously("GET /bucket/k", nil).is(200)
	s.do("DELETE /bucket?policy", nil).is(204)
	s.anonymously("GET /bucket/k", nil).is(403)
	declare(index.AccessKey{Name: "app", Expires: 1})
	expect.Eventually(t, "the other gateway follows", func() bool {
		return other.anonymously("GET /bucket/k", nil).status == 403 && app.do("GET /bucket/k", nil).element("Code") == "InvalidAccessKeyId"
	})
	if bytes.Contains(s.state(), []byte(secretKey)) {
		t.Error("a backup has a secret key")
	}
}

func (s *server) setPolicy(statements ...string) *reply {
	s.t.Helper()
	return s.do("PUT /bucket?policy", fmt.Appendf(nil, `{"Version": "2012-10-17", "Statement": [{%s}]}`, strings.Join(statements, "}, {")))
}

func TestADeclaredBucketKeepsWhatItsDeclarationSets(t *testing.T) {
	s := start(t)
	s.put("k", []byte("data"))
	var d index.Bucket
	d.By, d.Versioning, d.FixesLifecycle, d.PublicRead, d.Quota.Bytes, d.Quota.Objects = "CodedBucket b", index.VersioningEnabled, true, true, 100, 3
	declare := func(buckets map[string]index.Bucket) index.BucketState {
		return expect.Value(s.Public().DeclareBuckets(t.Context(), buckets))["bucket"]
	}
	declared := func() index.BucketState { return declare(map[string]index.Bucket{"bucket": d}) }
	expect.Eventually(t, "the adopted object is counted", func() bool { return declared().Usage.Bytes == 4 })
	s.anonymously("GET /bucket/k", nil).is(200)
	s.anonymously("GET /bucket/absent", nil).fails(404, "NoSuchKey")
	s.anonymously("GET /bucket/k?versionId=null", nil).is(403)
	s.anonymously("GET /bucket", nil).is(403)
	for line, body := range map[string]string{
		"PUT /bucket?versioning": versioning("Suspended"), "PUT /bucket?lifecycle": someLifecycle, "DELETE /bucket?lifecycle": "", "DELETE /bucket": "",
	} {
		s.do(line, []byte(body)).fails(403, "AccessDenied").holds("CodedBucket b")
	}
	s.do("PUT /bucket?versioning", []byte(versioning("Enabled"))).is(200)
	s.do("PUT /bucket?cors", []byte(someCORS)).is(200)

	s.do("PUT /bucket/k", make([]byte, 97)).fails(403, "QuotaExceeded")
	second := s.do("PUT /bucket/k", make([]byte, 96)).is(200).version()
	expect.Eventually(t, "the gateway knows that the bucket is full", func() bool {
		return s.dial(s.request("PUT /bucket/more", nil, "If-Match", "absent"), 1).reply().element("Code") == "QuotaExceeded"
	})
	s.do("PUT /bucket/copy", nil, "X-Amz-Copy-Source", "bucket/k").fails(403, "QuotaExceeded")
	s.do("DELETE /bucket/k?versionId="+second, nil).is(204)
	expect.Eventually(t, "a deletion makes room", func() bool { return s.do("PUT /bucket/more", []byte("x")).status == 200 })

	declare(nil)
	expect.Eventually(t, "the bucket is private again", func() bool { return s.anonymously("GET /bucket/k", nil).status == 403 })
	sameBytes(t, s.get("k"), []byte("data"))
	s.do("GET /bucket?cors", nil).is(200)

	s.begin("open", "", "").add(1, []byte("part"))
	s.do("DELETE /bucket/k", nil).is(204)
	d.Purge, d.ID = true, expect.Value(s.Store.Settings(t.Context(), "bucket")).Of.String()
	expect.Eventually(t, "the bucket is purged", func() bool { return errors.Is(declared().Err, index.ErrNoBucket) })
	// An aborted upload's parts keep their records, and so count as clean, until the grace period is over.
	expect.Eventually(t, "no chunk is left", func() bool { return s.Chunks() == 0 })
	s.WaitClean()
}
