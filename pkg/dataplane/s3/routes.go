package s3

import (
	"context"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/apierr"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/wire"
)

// level is what a request's host and path address.
type level int

const (
	onService level = iota
	onBucket
	onObject
)

// A route is an operation. A request has it only if it names exactly its subresources, so none can pass for a plainer one.
type route struct {
	name   string
	method string
	level  level
	// subresources are in order, and joined by &. Beside them, a route may need x-amz-copy-source.
	subresources string
	// action is what the caller must be allowed before serve is called. A route that has none asks for itself.
	action action
	serve  func(*call, context.Context) error
}

const copying = "+copy"

var itself action

var routes = []route{
	{"ListBuckets", http.MethodGet, onService, "", itself, (*call).listBuckets},

	{"CreateBucket", http.MethodPut, onBucket, "", itself, (*call).createBucket},
	{"HeadBucket", http.MethodHead, onBucket, "", findBucket, (*call).headBucket},
	{"DeleteBucket", http.MethodDelete, onBucket, "", manages("DeleteBucket"), (*call).deleteBucket},
	{"ListObjects", http.MethodGet, onBucket, "", listBucket, (*call).listObjects},
	{"ListObjectsV2", http.MethodGet, onBucket, "list-type", listBucket, (*call).listObjectsV2},
	{"ListObjectVersions", http.MethodGet, onBucket, "versions", listVersions, (*call).listVersions},
	{"ListMultipartUploads", http.MethodGet, onBucket, "uploads", listUploads, (*call).listUploads},
	{"DeleteObjects", http.MethodPost, onBucket, "delete", itself, (*call).deleteObjects},
	{"PostObject", http.MethodPost, onBucket, "", itself, (*call).postObject},

	{"GetBucketLocation", http.MethodGet, onBucket, "location", asks("GetBucketLocation"), answer(wire.LocationConstraint{})},
	{"GetBucketRequestPayment", http.MethodGet, onBucket, "requestPayment", asks("GetBucketRequestPayment"), answer(wire.RequestPaymentConfiguration{Payer: "BucketOwner"})},
	{"GetObjectLockConfiguration", http.MethodGet, onBucket, "object-lock", asks("GetBucketObjectLockConfiguration"), (*call).getObjectLock},
	{"GetBucketVersioning", http.MethodGet, onBucket, "versioning", asks("GetBucketVersioning"), shows(showVersioning)},
	{"PutBucketVersioning", http.MethodPut, onBucket, "versioning", manages("PutBucketVersioning"), (*call).putVersioning},
	{"GetBucketLifecycleConfiguration", http.MethodGet, onBucket, "lifecycle", inspects("GetLifecycleConfiguration"), (*call).getLifecycle},
	{"PutBucketLifecycleConfiguration", http.MethodPut, onBucket, "lifecycle", manages("PutLifecycleConfiguration"), (*call).putLifecycle},
	{"DeleteBucketLifecycle", http.MethodDelete, onBucket, "lifecycle", manages("PutLifecycleConfiguration"), clears(clearLifecycle)},
	{"GetBucketCors", http.MethodGet, onBucket, "cors", inspects("GetBucketCORS"), shows(showCORS)},
	{"PutBucketCors", http.MethodPut, onBucket, "cors", manages("PutBucketCORS"), (*call).putCORS},
	{"DeleteBucketCors", http.MethodDelete, onBucket, "cors", manages("PutBucketCORS"), clears(clearCORS)},
	{"GetBucketTagging", http.MethodGet, onBucket, "tagging", inspects("GetBucketTagging"), shows(showBucketTags)},
	{"PutBucketTagging", http.MethodPut, onBucket, "tagging", manages("PutBucketTagging"), (*call).putBucketTags},
	{"DeleteBucketTagging", http.MethodDelete, onBucket, "tagging", manages("PutBucketTagging"), clears(clearBucketTags)},
	{"GetBucketPolicy", http.MethodGet, onBucket, "policy", manages("GetBucketPolicy"), (*call).getPolicy},
	{"PutBucketPolicy", http.MethodPut, onBucket, "policy", manages("PutBucketPolicy"), (*call).putPolicy},
	{"DeleteBucketPolicy", http.MethodDelete, onBucket, "policy", manages("DeleteBucketPolicy"), clears(clearPolicy)},
	{"GetBucketPolicyStatus", http.MethodGet, onBucket, "policyStatus", inspects("GetBucketPolicyStatus"), (*call).getPolicyStatus},
	{"GetPublicAccessBlock", http.MethodGet, onBucket, "publicAccessBlock", inspects("GetBucketPublicAccessBlock"), shows(showBlock)},
	{"PutPublicAccessBlock", http.MethodPut, onBucket, "publicAccessBlock", manages("PutBucketPublicAccessBlock"), (*call).putBlock},
	{"DeletePublicAccessBlock", http.MethodDelete, onBucket, "publicAccessBlock", manages("PutBucketPublicAccessBlock"), clears(clearBlock)},
	{"GetBucketAcl", http.MethodGet, onBucket, "acl", inspects("GetBucketAcl"), shows(showBucketACL)},
	{"PutBucketAcl", http.MethodPut, onBucket, "acl", manages("PutBucketAcl"), (*call).putBucketACL},
	{"GetBucketOwnershipControls", http.MethodGet, onBucket, "ownershipControls", inspects("GetBucketOwnershipControls"), shows(showOwnership)},
	{"PutBucketOwnershipControls", http.MethodPut, onBucket, "ownershipControls", manages("PutBucketOwnershipControls"), (*call).putOwnership},
	{"DeleteBucketOwnershipControls", http.MethodDelete, onBucket, "ownershipControls", manages("PutBucketOwnershipControls"), clears(clearOwnership)},

	{"GetObject", http.MethodGet, onObject, "", itself, (*call).getObject},
	{"HeadObject", http.MethodHead, onObject, "", itself, (*call).getObject},
	{"GetObjectAttributes", http.MethodGet, onObject, "attributes", itself, (*call).getObjectAttributes},
	{"PutObject", http.MethodPut, onObject, "", putObject, (*call).putObject},
	{"CopyObject", http.MethodPut, onObject, copying, putObject, (*call).copyObject},
	{"DeleteObject", http.MethodDelete, onObject, "", deleteObject, (*call).deleteObject},
	{"GetObjectAcl", http.MethodGet, onObject, "acl", getACL, (*call).getObjectACL},
	{"PutObjectAcl", http.MethodPut, onObject, "acl", putACL, (*call).putObjectACL},
	{"GetObjectTagging", http.MethodGet, onObject, "tagging", getTags, (*call).getTags},
	{"PutObjectTagging", http.MethodPut, onObject, "tagging", putTags, (*call).putTags},
	{"DeleteObjectTagging", http.MethodDelete, onObject, "tagging", deleteTags, (*call).deleteTags},

	{"CreateMultipartUpload", http.MethodPost, onObject, "uploads", putObject, (*call).createUpload},
	{"UploadPart", http.MethodPut, onObject, "partNumber&uploadId", putObject, (*call).uploadPart},
	{"UploadPartCopy", http.MethodPut, onObject, "partNumber&uploadId" + copying, putObject, (*call).copyPart},
	{"ListParts", http.MethodGet, onObject, "uploadId", listParts, (*call).listParts},
	{"CompleteMultipartUpload", http.MethodPost, onObject, "uploadId", putObject, (*call).completeUpload},
	{"AbortMultipartUpload", http.MethodDelete, onObject, "uploadId", abortUpload, (*call).abortUpload},
}

// These are all the query parameters by which S3 tells one operation from another. Any other that an operation does not use is ignored.
// kofn has every operation of the first kind.
var (
	servedSubresources = strings.Fields(`
		acl attributes cors delete lifecycle location ownershipControls partNumber policy policyStatus publicAccessBlock tagging uploadId uploads versioning versions`)
	otherSubresources = strings.Fields(`
		abac accelerate analytics annotation encryption intelligent-tiering inventory legal-hold logging
		metadataConfiguration metadataInventoryTable metadataJournalTable metadataAnnotationTable metadataTable metrics notification object-lock
		renameObject replication requestPayment restore retention select select-type session torrent website`)
)

func isUnserved(name string) bool { return slices.Contains(otherSubresources, name) }

func isSubresource(name string) bool {
	return slices.Contains(servedSubresources, name) || isUnserved(name)
}

// route finds the request's operation.
func (c *call) route() (*route, error) {
	target, method := onService, c.r.Method
	if c.key != "" {
		target = onObject
	} else if c.bucket != "" {
		target = onBucket
	}
	names := slices.DeleteFunc(slices.Sorted(maps.Keys(c.query)), func(name string) bool { return !isSubresource(name) })
	asked := strings.Join(names, "&")
	switch {
	case asked == "partNumber" && c.reads() && target == onObject:
		asked = ""
	case asked == "" && method == http.MethodGet && target == onBucket && c.query.Has("list-type"):
		asked = "list-type"
	case method == http.MethodPut && len(c.header.Values(copySourceHeader)) > 0:
		asked += copying
	}
	for i := range routes {
		if r := &routes[i]; r.method == method && r.level == target && r.subresources == asked {
			return r, nil
		}
	}
	what := [...]string{"the service", "a bucket", "an object"}[target]
	if len(names) == 0 {
		return nil, apierr.MethodNotAllowed.New("S3 has no such %s on %s.", method, what)
	}
	if !slices.ContainsFunc(names, isUnserved) {
		return nil, apierr.InvalidRequest.New("S3 has no such %s on %s with the subresources %q.", method, what, names)
	}
	return nil, apierr.NotImplemented.New("kofn does not implement %s on %s with the subresources %q.", method, what, names)
}
