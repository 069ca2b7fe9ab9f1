package s3_test

import (
	"cmp"
	"encoding/xml"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"

	awss3 "github.com/aws/aws-sdk-go-v2/service/s3"

	"github.com/kofn-io/kofn/test/expect"
)

// historyRules act on a version once it is tagged, so that the model knows what they will do.
var historyRules = []string{
	`<Filter><Tag><Key>fate</Key><Value>expire</Value></Tag></Filter><Expiration><Days>1</Days></Expiration>
		<NoncurrentVersionExpiration><NoncurrentDays>1</NoncurrentDays></NoncurrentVersionExpiration>`,
	`<Filter><Tag><Key>fate</Key><Value>cool</Value></Tag></Filter><Transition><Days>0</Days><StorageClass>STANDARD_IA</StorageClass></Transition>
		<NoncurrentVersionTransition><NoncurrentDays>0</NoncurrentDays><StorageClass>STANDARD_IA</StorageClass></NoncurrentVersionTransition>`,
}

// add gives a key a new version in the model. The ID is the one that the store has named, if any.
func (h *history) add(key string, id *string, v modelObject) {
	h.t.Helper()
	if v.id = "null"; id != nil {
		v.id = *id
	}
	if named := v.id != "null"; named != (h.versioning == "Enabled") {
		h.t.Fatalf("step %d: with versioning %q, a new version of %s is %s", h.step, h.versioning, key, v.id)
	}
	if h.drop(key, "null", v.id == "null"); !v.marker || h.versioning != "" {
		h.versions[key] = slices.Insert(h.versions[key], 0, v)
	}
	h.drop(key, "", false)
}

// drop takes a version out of the model, if wanted, and finds the key's current object again.
func (h *history) drop(key, id string, wanted bool) {
	h.versions[key] = slices.DeleteFunc(h.versions[key], func(v modelObject) bool { return wanted && v.id == id })
	if delete(h.model, key); len(h.versions[key]) > 0 && !h.versions[key][0].marker {
		h.model[key] = h.versions[key][0]
	}
}

func (h *history) someVersion() (key string, v modelObject, ok bool) {
	key = pick(h, historyKeys...)
	if all := h.versions[key]; len(all) > 0 {
		return key, pick(h, all[0], pick(h, all...)), true
	}
	return key, v, false
}

func (h *history) getVersion() {
	key, want, ok := h.someVersion()
	code := ""
	if !ok {
		want.id, code = "null", "NoSuchVersion"
	} else if want.marker {
		code = "MethodNotAllowed"
	}
	if out, err := h.sdk.GetObject(h.t.Context(), &awss3.GetObjectInput{Bucket: bucket, Key: &key, VersionId: &want.id}); h.expect("get "+key+" "+want.id, err, code) {
		sameBytes(h.t, readAll(h.t, out.Body), want.data)
	}
}

func (h *history) removeVersion() {
	if key, v, ok := h.someVersion(); ok {
		_, err := h.sdk.DeleteObject(h.t.Context(), &awss3.DeleteObjectInput{Bucket: bucket, Key: &key, VersionId: &v.id})
		h.expect("delete "+key+" "+v.id, err, "")
		h.drop(key, v.id, true)
	}
}

// age hands a version to the lifecycle rules, and waits for them.
func (h *history) age() {
	key, v, ok := h.someVersion()
	if !ok || v.marker {
		return
	}
	fate, at := pick(h, "expire", "cool"), "/bucket/"+url.QueryEscape(key)+"?versionId="+v.id
	at = strings.ReplaceAll(at, "+", "%20")
	h.do("PUT "+at+"&tagging", []byte("<T><TagSet><Tag><Key>fate</Key><Value>"+fate+"</Value></Tag></TagSet></T>")).is(200)
	expect.Eventually(h.t, "the rules have had "+at+" "+fate, func() bool {
		r := h.do("HEAD "+at, nil)
		return fate == "expire" && r.status > 400 || fate == "cool" && r.header.Get("X-Amz-Storage-Class") == coldClass
	})
	if h.seen[fate]++; fate == "cool" {
		return
	}
	if h.versions[key][0].id == v.id {
		h.add(key, new(cmp.Or(h.do("HEAD "+strings.Split(at, "?")[0], nil).version(), "null")), modelObject{marker: true})
	}
	h.drop(key, v.id, v.id != "null" || !slices.ContainsFunc(h.versions[key], func(v modelObject) bool { return v.id == "null" && v.marker }))
}

func (h *history) listVersions() {
	prefix, delimiter, pageSize := pick(h, "", "", "a", "a/", "b"), pick(h, "", "", "/", "b"), 1+h.random.IntN(6)
	var want []string
	for _, key := range slices.Sorted(maps.Keys(h.versions)) {
		rest, ok := strings.CutPrefix(key, prefix)
		for i, v := range h.versions[key] {
			if head, _, found := strings.Cut(rest, delimiter); ok && found && delimiter != "" {
				want = append(want, prefix+head+delimiter)
			} else if ok {
				want = append(want, fmt.Sprint(key, v.id, v.etag, i == 0, v.marker))
			}
		}
	}
	var got []string
	query := url.Values{"prefix": {prefix}, "delimiter": {delimiter}, "max-keys": {fmt.Sprint(pageSize)}}
	for more := true; more && len(got) <= len(want); {
		var page struct {
			IsTruncated                                                bool
			NextKeyMarker, Name, Prefix, Delimiter, MaxKeys, KeyMarker string
			VersionIDMarker                                            string          `xml:"VersionIdMarker"`
			NextVersionIDMarker                                        string          `xml:"NextVersionIdMarker"`
			Entries                                                    []listedVersion `xml:",any"`
		}
		expect.NoError(h.t, xml.Unmarshal(h.do("GET /bucket?versions&"+query.Encode(), nil).is(200).body, &page))
		// A page has its prefixes apart from its versions.
		for _, e := range slices.SortedStableFunc(slices.Values(page.Entries), func(a, b listedVersion) int { return strings.Compare(a.Key+a.Prefix, b.Key+b.Prefix) }) {
			got = append(got, cmp.Or(e.Prefix, fmt.Sprint(e.Key, e.VersionID, e.ETag, e.IsLatest, e.XMLName.Local == "DeleteMarker")))
		}
		if more = page.IsTruncated; len(page.Entries) > pageSize || more && len(page.Entries) < pageSize {
			h.t.Fatalf("step %d: a page of %d has %d entries", h.step, pageSize, len(page.Entries))
		}
		query.Set("key-marker", page.NextKeyMarker)
		query.Set("version-id-marker", page.NextVersionIDMarker)
	}
	h.same(fmt.Sprintf("versions of %q by %q", prefix, delimiter), fmt.Sprintf("%q", got), fmt.Sprintf("%q", slices.Compact(want)))
}

type listedVersion struct {
	XMLName           xml.Name
	Key, Prefix, ETag string
	VersionID         string `xml:"VersionId"`
	IsLatest          bool
}
