package s3

import (
	"context"
	"encoding/xml"
	"errors"
	"io"
	"net/http"
	"strconv"
	"sync"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/scratch"
	"github.com/kofn-io/kofn/pkg/dataplane/object"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/apierr"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/wire"
)

// statusClientLeft is recorded when nobody is there to take an answer.
const statusClientLeft = 499

var (
	errNoBucket     = apierr.NoSuchBucket.New("The bucket does not exist.")
	errNoKey        = apierr.NoSuchKey.New("The key does not exist.")
	errPrecondition = apierr.PreconditionFailed.New("A condition of the request does not hold.")
)

// storeErrors says what clients are told of the store's errors. Their own text
// may name nodes and paths, so it goes only to the log.
var storeErrors = []struct{ cause, answer error }{
	{object.ErrNoBucket, errNoBucket},
	{object.ErrNoVersion, apierr.NoSuchVersion.New("The key has no version with that ID.")},
	{object.ErrNoObject, errNoKey},
	{object.ErrSettingsTooLarge, apierr.InvalidRequest.New("A bucket's rules and policy may take at most 512 KiB together.")},
	{object.ErrNoUpload, apierr.NoSuchUpload.New("The upload does not exist. It may have been completed or aborted, or have expired.")},
	{object.ErrBucketExists, apierr.BucketAlreadyOwnedByYou.New("The bucket exists already.")},
	{object.ErrBucketNotEmpty, apierr.BucketNotEmpty.New("The bucket holds objects, versions or delete markers.")},
	{object.ErrNoClass, apierr.InvalidStorageClass.New("The store has no such storage class, or none was named and it has no default.")},
	{object.ErrBusy, apierr.SlowDown.New("This gateway is at its memory budget. Retry after a pause.")},
	{object.ErrFull, apierr.InsufficientStorage.New("The store's disks or its index are full. Reads and deletes still work.")},
	{object.ErrUnavailable, apierr.ServiceUnavailable.New("Too few of the store's nodes answered. Retry after a pause.")},
}

// explain turns any error into an answer for the client.
func explain(err error) *apierr.Error {
	if answer, ok := errors.AsType[*apierr.Error](err); ok {
		return answer
	}
	for _, known := range storeErrors {
		if errors.Is(err, known.cause) {
			return explain(known.answer)
		}
	}
	return &apierr.Error{Code: apierr.InternalError, Message: "The request failed. The gateway's log has the cause, under this request's ID."}
}

// isFault reports whether an operator should hear of an error with this code.
func isFault(code apierr.Code) bool {
	return code.Status >= http.StatusInternalServerError && code != apierr.NotImplemented && code != apierr.SlowDown
}

// fail answers with an error.
func (c *call) fail(err error) {
	answer := explain(err)
	status := answer.Code.Status
	c.err, c.fault = err, isFault(answer.Code)
	if c.fault && c.r.Context().Err() != nil {
		status, c.fault = statusClientLeft, false
	}
	about := c.target()
	if other, ok := errors.AsType[sourceError](err); ok {
		about = other.source
	}
	// An error's own document always encodes.
	_ = c.sendStatus(status, wire.Error{
		Code: answer.Code.Name, Message: answer.Message, BucketName: about.bucket, Key: about.key, VersionID: about.version, RequestID: c.id,
	})
}

// respond writes the response's header.
func (c *call) respond(status int) error {
	c.vary()
	c.conn.Answer()
	c.status = status
	c.w.WriteHeader(status)
	return nil
}

// send answers 200 with a document.
func (c *call) send(doc wire.Document) error { return c.sendStatus(http.StatusOK, doc) }

func (c *call) sendStatus(status int, doc wire.Document) error {
	data, err := wire.Marshal(doc)
	if err != nil {
		return err
	}
	if !c.keptAlive {
		c.w.Header().Set("Content-Length", strconv.Itoa(len(xml.Header)+len(data)))
		c.startDocument(status)
	}
	c.status = status
	c.deliver(data)
	return nil
}

// deliver writes a document from where it can wait for a slow client. If the client has gone, there is nobody to tell.
func (c *call) deliver(data []byte) {
	var parked scratch.Queue
	defer parked.Close()
	switch size := int64(cap(data)); {
	case size <= smallResponse:
		c.releasePage()
	case c.responses.TryAcquire(size):
		defer c.responses.Release(size)
		c.releasePage()
	default:
		err := parked.Push(data)
		if err == nil {
			c.releasePage()
			_, _ = io.Copy(c.conn, &parked)
			return
		}
		c.scratchWarning.Do(func() { c.log.Warn("slow clients will hold memory that others need", "error", err) })
	}
	_, _ = c.conn.Write(data)
}

func (c *call) startDocument(status int) {
	c.w.Header().Set("Content-Type", "application/xml")
	_ = c.respond(status)
	_, _ = io.WriteString(c.conn, xml.Header)
}

// keepAlive runs work, which must not touch the response. If that takes long, it
// does what S3 does during a copy, so that the client does not time out: it
// answers 200 and sends spaces until the result or an error follows.
func (c *call) keepAlive(ctx context.Context, work func() error) error {
	ctx, stop := context.WithCancel(ctx)
	var wg sync.WaitGroup
	defer wg.Wait()
	defer stop()
	wg.Go(func() {
		ticker := time.NewTicker(c.clientTimeout / 2)
		defer ticker.Stop()
		for {
			select {
			case <-ctx.Done():
				return
			case <-ticker.C:
			}
			if !c.keptAlive {
				c.keptAlive = true
				c.startDocument(http.StatusOK)
			}
			if _, err := io.WriteString(c.conn, " "); err != nil || c.conn.Flush() != nil {
				return
			}
		}
	})
	return work()
}

// setETag spells the header as S3 does, which net/http's Set would not.
func (c *call) setETag(etag string) { c.w.Header()["ETag"] = []string{quote(etag)} }

func quote(etag string) string { return `"` + etag + `"` }
