package recovery

import (
	"cmp"
	"context"
	"crypto/md5"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/kofn-io/kofn/pkg/dataplane/chunk"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/scratch"
)

// A name is a key in a bucket.
type name struct{ bucket, key string }

// A coding is one way in which some bytes were stored. Its chunks can be mixed,
// whichever write, move or repair made them, and whatever n was then. Its label has the largest.
type coding struct {
	label  *records.Label
	chunks []records.Placed
}

type codingID struct {
	version records.Version
	part    int
	md5     [md5.Size]byte
	k       int
	stripe  int64
}

// A catalogue is what the labels on the nodes say, by key. It takes bounded memory.
type catalogue struct {
	// Each value is a node, a chunk's ID and its label.
	groups *scratch.Groups
	// chunks counts them all, and unlabelled those that are damaged or were never finished.
	chunks, unlabelled atomic.Int64
}

func newCatalogue() *catalogue { return &catalogue{groups: scratch.NewGroups()} }

func (c *catalogue) close() { c.groups.Close() }

func (c *catalogue) add(at records.Placed, label *records.Label) error {
	if c.chunks.Add(1); label == nil {
		c.unlabelled.Add(1)
		return nil
	}
	value := slices.Concat(binary.BigEndian.AppendUint16(nil, uint16(at.Node)), at.ID[:], label.Marshal())
	return c.groups.Add([]byte(label.Bucket+"/"+label.Key), value)
}

// each visits the codings of each key, once.
func (c *catalogue) each(visit func(name, []*coding) error) error {
	return c.groups.Drain(func(_ string, values [][]byte) error {
		var codings []*coding
		byID := map[codingID]*coding{}
		for _, value := range values {
			at := records.Placed{Node: int(binary.BigEndian.Uint16(value)), ID: chunk.ID(value[2:])}
			label, err := records.ParseLabel(value[2+len(at.ID):])
			if err != nil {
				return err
			}
			id := codingID{label.Version, label.Part, label.Extent.MD5, label.Extent.Code.K, label.Extent.Stripe}
			if byID[id] == nil {
				byID[id] = &coding{label: label}
				codings = append(codings, byID[id])
			}
			byID[id].add(at, label)
		}
		return visit(name{codings[0].label.Bucket, codings[0].label.Key}, codings)
	})
}

func (c *coding) add(at records.Placed, label *records.Label) {
	// A part loses its upload's headers and tags when it is moved, and may have been sent twice.
	if label.Part != 0 && hasAttributes(label) {
		c.label.Attributes = label.Attributes
	}
	c.label.Named, c.label.Order = c.label.Named || label.Named, cmp.Or(c.label.Order, label.Order)
	c.label.Extent.Code.N = max(c.label.Extent.Code.N, label.Extent.Code.N)
	c.label.Modified = max(c.label.Modified, label.Modified)
	c.chunks = append(c.chunks, at)
}

func hasAttributes(l *records.Label) bool {
	return len(l.Attributes.Headers)+len(l.Attributes.Tags) > 0
}

// scan reads the label of every chunk on the given nodes.
func (s Store) scan(ctx context.Context, c *catalogue, config *records.Config, store string, nodes []int, progress func(done, total int)) error {
	var mu sync.Mutex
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
				mu.Lock()
				shelves++
				progress(shelves, len(nodes)*chunk.Shelves)
				mu.Unlock()
			}
			return nil
		})
	}
	return group.Wait()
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
		if err := c.add(records.Placed{Node: node, ID: entry.ID}, label); err != nil {
			return err
		}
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
