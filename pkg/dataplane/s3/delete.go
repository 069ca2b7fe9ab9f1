package s3

import (
	"context"
	"net/http"

	"golang.org/x/sync/errgroup"

	"github.com/kofn-io/kofn/pkg/dataplane/object"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/apierr"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/policy"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/wire"
)

// deleteWorkers is how many keys of one DeleteObjects are deleted at once, so
// that the index can sync several with one write.
const deleteWorkers = 16

func (c *call) deleteObject(ctx context.Context) error {
	condition, err := writeCondition(c.header)
	if err != nil {
		return err
	}
	deleted, err := c.store.DeleteVersion(ctx, c.bucket, c.key, c.query.Get("versionId"), condition)
	if err != nil {
		return err
	}
	if deleted != nil {
		if c.setVersion(versionHeader, c.bucket, *deleted); deleted.DeleteMarker {
			c.w.Header().Set(markerHeader, "true")
		}
	} else if id := c.query.Get("versionId"); id != "" {
		c.setVersion(versionHeader, c.bucket, object.Info{VersionID: id})
	}
	return c.respond(http.StatusNoContent)
}

func (c *call) deleteObjects(ctx context.Context) error {
	// One who can delete nothing here is not worth a document's memory, or the news that the bucket exists.
	if err := c.admit(ctx, c.bucket, func(r *rules) error {
		somewhere := action{name: deleteObject.name, needs: deleteObject.needs, scope: anyOfBucket}
		switch granted := c.granted(somewhere, c.target()); {
		case c.caller.readOnly, !granted && (r == nil || r.policy == nil):
			return c.denial(r, policy.Silent, somewhere, c.target())
		case r == nil:
			return errNoBucket
		}
		return nil
	}); err != nil {
		return err
	}
	var doc wire.Delete
	if err := c.readDocument(&doc); err != nil {
		return err
	}
	if len(doc.Objects) == 0 || len(doc.Objects) > maxPage {
		return apierr.MalformedXML.New("A Delete document must name 1 to %d objects.", maxPage)
	}
	if _, err := c.store.Bucket(ctx, c.bucket); err != nil {
		return err
	}

	outcomes, deleted := make([]error, len(doc.Objects)), make([]*object.Info, len(doc.Objects))
	var workers errgroup.Group
	workers.SetLimit(deleteWorkers)
	for i, listed := range doc.Objects {
		if outcomes[i] = c.checkListed(ctx, listed); outcomes[i] == nil {
			workers.Go(func() error {
				deleted[i], outcomes[i] = c.store.DeleteVersion(ctx, c.bucket, listed.Key, listed.VersionID, ifMatch(listed.ETag))
				return nil
			})
		}
	}
	_ = workers.Wait() // each key has its own outcome

	var result wire.DeleteResult
	for i, listed := range doc.Objects {
		entry := wire.Deletion{Key: wire.Key(listed.Key), VersionID: listed.VersionID}
		if err := outcomes[i]; err != nil {
			answer := explain(err)
			entry.Code, entry.Message = answer.Code.Name, answer.Message
			result.Errors = append(result.Errors, entry)
			if isFault(answer.Code) && ctx.Err() == nil {
				c.err, c.fault = err, true
			}
		} else if !doc.Quiet {
			if info := deleted[i]; info != nil && info.DeleteMarker {
				entry.DeleteMarker, entry.MarkerID = true, info.VersionID
			}
			result.Deleted = append(result.Deleted, entry)
		}
	}
	return c.send(result)
}

func (c *call) checkListed(ctx context.Context, listed wire.ObjectIdentifier) error {
	if listed.Key == "" {
		return apierr.InvalidArgument.New("The key is empty.")
	}
	if err := checkKey(listed.Key); err != nil {
		return err
	}
	if listed.VersionID != "" {
		if err := checkVersion(listed.VersionID); err != nil {
			return err
		}
	}
	if listed.Size != "" || listed.LastModifiedTime != "" {
		return apierr.NotImplemented.New("kofn does not implement conditions on size or time. Use ETag.")
	}
	return c.authorize(ctx, deleteObject, target{c.bucket, listed.Key, listed.VersionID})
}
