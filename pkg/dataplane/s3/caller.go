package s3

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/object"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/sigv2"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/sigv4"
)

// A caller is who has made a request. The zero value is anonymous.
type caller struct {
	id string
	// owner says that its key is one of Config.Keys, which may be readOnly. Any other key is declared.
	owner, readOnly bool
	declared        *object.AccessKey
}

func (c *caller) anonymous() bool { return !c.owner && c.declared == nil }

// maxAccessKeySize bounds what a stranger can have looked up.
const maxAccessKeySize = 128

func (h *handler) loadCaller(ctx context.Context, id string) (*caller, error) {
	key, err := h.store.AccessKey(ctx, id)
	if err != nil {
		return nil, err
	}
	return &caller{id: id, declared: key}, nil
}

// verify runs a check of a signature. If that passes, the key that it looked up is the caller.
func (c *call) verify(ctx context.Context, check func(secretOf func(accessKey string) (string, bool)) error) error {
	var claimed *caller
	var lookupErr error
	fresh := true
	secretOf := func(id string) (string, bool) {
		if key, ok := c.keys(id); ok {
			claimed = &caller{id: id, owner: true, readOnly: key.ReadOnly}
			return key.Secret, true
		}
		if len(id) > maxAccessKeySize {
			return "", false
		}
		if claimed, fresh, lookupErr = c.callers.get(ctx, id); lookupErr != nil {
			return "", false
		}
		key := claimed.declared
		return key.Secret, key.Expires == 0 || time.Now().UnixMilli() < key.Expires
	}
	err := check(secretOf)
	if err != nil && !fresh { // Its secret may have just changed.
		c.callers.forget(claimed.id)
		err = check(secretOf)
	}
	switch {
	case lookupErr != nil && !errors.Is(lookupErr, object.ErrNoAccessKey):
		return lookupErr
	case err == nil:
		c.caller = claimed
	}
	return err
}

// authenticate leaves a request that claims no signature anonymous.
func (c *call) authenticate(ctx context.Context) error {
	c.signed = sigv4.Signed{Payload: sigv4.UnsignedPayload}
	switch {
	case sigv2.Present(c.r.Header, c.query):
		return c.verify(ctx, func(secretOf func(string) (string, bool)) error {
			return sigv2.Verify(c.version2(), time.Now(), secretOf)
		})
	case !sigv4.Present(c.r.Header, c.query):
		if digest := c.header.Get("X-Amz-Content-Sha256"); digest != "" && !strings.HasPrefix(digest, sigv4.StreamingSigned) {
			c.signed.Payload = digest
		}
		return nil
	}
	err := c.verify(ctx, func(secretOf func(string) (string, bool)) (err error) {
		c.signed, err = sigv4.Verify(c.r, c.query, time.Now(), secretOf)
		return err
	})
	if c.signed.PlusIsSpace {
		c.key = c.spacedKey()
	}
	return err
}

func (c *call) version2() sigv2.Request {
	// boto3 puts these in the query, and signs them as headers.
	for _, name := range []string{"content-type", "content-md5"} {
		if value := c.query.Get(name); value != "" && c.header.Get(name) == "" && validHeader(name, value) {
			c.editHeader().Set(name, value)
		}
	}
	path := c.sentPath()
	if bucket := c.hostBucket(); bucket != "" {
		path = "/" + bucket + path
	}
	resources := []string{path}
	if c.key == "" && c.bucket != "" {
		resources = []string{"/" + c.bucket, "/" + c.bucket + "/"}
	}
	// Clients sign fewer subresources than S3 now has. But one that is not signed could turn a URL to another use.
	return sigv2.Request{Method: c.r.Method, Header: c.header, Query: c.query, Resources: resources, Covered: func(name string) bool {
		return isSubresource(name) || name == "versionId" || responseOverrides[name] != ""
	}}
}

// dropInventedHeaders undoes net/http's answer to Pragma, which is to add a Cache-Control that would be stored with an object.
func (c *call) dropInventedHeaders() {
	if c.r.Method != http.MethodGet && c.header.Get("Pragma") == "no-cache" && c.header.Get("Cache-Control") == "no-cache" && !slices.Contains(c.signed.Headers, "cache-control") {
		c.editHeader().Del("Cache-Control")
	}
}
