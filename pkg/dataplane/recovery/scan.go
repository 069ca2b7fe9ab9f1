package recovery

import (
	"context"
	"crypto/md5"
	"errors"
	"fmt"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/kofn-io/kofn/pkg/dataplane/chunk"
	"github.com/kofn-io/kofn/pkg/dataplane/codec"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
)

// A name is a key in a bucket.
type name struct{ bucket, key string }

// A coding is one way in which some bytes were stored. Its chunks can be mixed,
// whichever write, move or repair made them.
type coding struct {
	label  *records.Label
	chunks []records.Placed
}

type codingID struct {
	version records.Version
	part    int
	md5     [md5.Size]byte
	code    codec.Code
	stripe  int64
}

// A catalogue is what the labels on the nodes say.
type catalogue struct {
	mu      sync.Mutex
	keys    map[name][]*coding
	codings map[codingID]*coding
	// chunks counts the files, and unlabelled those that are damaged or were never finished.
	chunks, unlabelled int64
}

func (c *catalogue) add(at records.Placed, label *records.Label) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.chunks++; label == nil {
		c.unlabelled++
		return
	}
	id := codingID{label.Version, label.Part, label.Extent.MD5, label.Extent.Code, label.Extent.Stripe}
	known := c.codings[id]
	if known == nil {
		known = &coding{label: label}
		key := name{label.Bucket, label.Key}
		c.codings[id], c.keys[key] = known, append(c.keys[key], known)
	}
	// A part loses its upload's headers and tags when it is moved, and may have been sent twice.
	if label.Part != 0 && hasAttributes(label) {
		known.label.Attributes = label.Attributes
	}
	known.label.Modified = max(known.label.Modified, label.Modified)
	known.chunks = append(known.chunks, at)
}

func hasAttributes(l *records.Label) bool {
	return len(l.Attributes.Headers)+len(l.Attributes.Tags) > 0
}

// scan reads the label of every chunk on the given nodes.
func (s Store) scan(ctx context.Context, config *records.Config, store string, nodes []int, progress func(done, total int)) (*catalogue, error) {
	c := &catalogue{keys: map[name][]*coding{}, codings: map[codingID]*coding{}}
	var shelves int
	group, ctx := errgroup.WithContext(ctx)
	for _, node := range nodes {
		group.Go(func() error {
			client, err := s.dial(config, store, node)
			if err != nil {
				return err
			}
			defer client.Close()
			for shelf := range chunk.Shelves {
				if err := c.scanShelf(ctx, client, node, shelf); err != nil {
					return err
				}
				c.mu.Lock()
				shelves++
				progress(shelves, len(nodes)*chunk.Shelves)
				c.mu.Unlock()
			}
			return nil
		})
	}
	return c, group.Wait()
}

func (c *catalogue) scanShelf(ctx context.Context, client *chunk.Client, node, shelf int) error {
	limited, cancel := context.WithTimeout(ctx, callTimeout)
	entries, _, err := client.List(limited, shelf, shelf+1)
	if cancel(); err != nil {
		return err
	}
	for _, entry := range entries {
		label, err := readLabel(ctx, client, entry.ID)
		if err != nil {
			return fmt.Errorf("chunk %v: %w", entry.ID, err)
		}
		c.add(records.Placed{Node: node, ID: entry.ID}, label)
	}
	return nil
}

// readLabel returns nil for a chunk that does not say whose it is.
func readLabel(ctx context.Context, client *chunk.Client, id chunk.ID) (*records.Label, error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	summary, err := client.Describe(ctx, id)
	if errors.Is(err, chunk.ErrDamaged) || errors.Is(err, chunk.ErrNotFound) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	label, err := records.ParseLabel(summary.Label)
	if errors.Is(err, records.ErrNewerVersion) {
		return nil, err
	}
	if usable := err == nil && summary.Size == label.Extent.ChunkSize() && id.Shard() < label.Extent.Code.N; !usable {
		label = nil
	}
	return label, nil
}
