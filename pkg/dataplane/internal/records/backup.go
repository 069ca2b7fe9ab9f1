package records

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"go.etcd.io/etcd/api/v3/mvccpb"
	clientv3 "go.etcd.io/etcd/client/v3"
)

// Contents describes a backup.
type Contents struct {
	Store   string    `json:"store"`
	Taken   Timestamp `json:"taken"`
	Buckets int64     `json:"buckets"`
	Objects int64     `json:"objects"`
	Uploads int64     `json:"uploads"`
	Parts   int64     `json:"parts"`
}

// backedUp has no prefix, as the keys in a backup have none.
const backedUp keyspace = ""

// count checks a record of a backup, and counts it.
func (c *Contents) count(key string, value []byte) (err error) {
	switch {
	case strings.HasPrefix(key, backedUp.buckets()):
		c.Buckets++
		_, err = decode[Bucket](value)
	case strings.HasPrefix(key, backedUp.objects()):
		c.Objects++
		_, err = decode[Object](value)
	case strings.HasPrefix(key, backedUp.uploads()):
		c.Uploads++
		_, err = decode[Upload](value)
	case strings.HasPrefix(key, backedUp.parts()):
		c.Parts++
		_, err = decode[Part](value)
	default:
		err = errors.New("no such record belongs in a backup")
	}
	if err != nil {
		return fmt.Errorf("key %q of the backup: %w", key, err)
	}
	return nil
}

// Backup writes the buckets, objects and uploads as they were at one moment,
// which etcd must not compact away before it is done. Garbage is left out.
func (x *Index) Backup(ctx context.Context, w io.Writer) (Contents, error) {
	r, err := x.read(ctx, clientv3.OpGet(x.keys.config()))
	if err != nil {
		return Contents{}, err
	}
	config, err := parseConfig(first(r, 0))
	if err != nil {
		return Contents{}, err
	}
	contents := Contents{Store: config.Store, Taken: Now()}
	out := newFrameWriter(w, contents.Taken)
	if err := out.write(backedUp.config(), first(r, 0).Value); err != nil {
		return contents, err
	}
	// wanted has each version that has parts: the object's, or nil for an upload.
	wanted := map[Version][]PartSize{}
	emit := func(kv *mvccpb.KeyValue) error {
		key := string(kv.Key[len(x.keys):])
		if err := contents.count(key, kv.Value); err != nil {
			return err
		}
		return out.write(key, kv.Value)
	}
	at := func(prefix string) *cursor { return x.cursor(prefix, r.Header.Revision) }
	err = copyRecords(ctx, at(x.keys.buckets()), emit, func(*Bucket) bool { return true })
	if err == nil {
		err = copyRecords(ctx, at(x.keys.objects()), emit, func(o *Object) bool {
			if len(o.Parts) > 0 {
				wanted[o.Version] = o.Parts
			}
			return true
		})
	}
	if err == nil {
		err = copyRecords(ctx, at(x.keys.uploads()), emit, func(u *Upload) bool { wanted[u.Version] = nil; return true })
	}
	if err == nil {
		err = copyRecords(ctx, at(x.keys.parts()), emit, func(p *Part) bool {
			parts, ok := wanted[p.Version]
			_, used := slices.BinarySearchFunc(parts, p.Number, func(s PartSize, number int) int { return s.Number - number })
			return ok && (used || parts == nil)
		})
	}
	if err != nil {
		return contents, err
	}
	return contents, out.close()
}

// copyRecords emits records as they are stored, so that fields which this binary does not know survive.
func copyRecords[R record](ctx context.Context, c *cursor, emit func(*mvccpb.KeyValue) error, keep func(*R) bool) error {
	var stored *mvccpb.KeyValue
	return walk(ctx, c, func(kv *mvccpb.KeyValue) (*R, error) { stored = kv; return decodeAt[R](kv) }, func(r *R) error {
		if !keep(r) {
			return nil
		}
		return emit(stored)
	})
}

// A BackupReader reads a backup once.
type BackupReader struct {
	// Contents counts the records that have been read so far.
	Contents
	frames *frameReader
}

// OpenBackup reads as far as the ID of the backup's store.
func OpenBackup(r io.Reader) (*BackupReader, error) {
	frames, taken, err := newFrameReader(bufio.NewReader(r))
	if err != nil {
		return nil, err
	}
	key, value, err := frames.next()
	if errors.Is(err, io.EOF) || err == nil && key != backedUp.config() {
		err = fmt.Errorf("%w: it does not begin with a configuration", errBadBackup)
	}
	if err != nil {
		return nil, err
	}
	config, err := decode[Config](value)
	if err != nil {
		return nil, fmt.Errorf("the backup's configuration: %w", err)
	}
	return &BackupReader{Contents: Contents{Store: config.Store, Taken: taken}, frames: frames}, nil
}

func (b *BackupReader) each(visit func(key string, value []byte) error) error {
	for {
		key, value, err := b.frames.next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil {
			err = b.count(key, value)
		}
		if err == nil {
			err = visit(key, value)
		}
		if err != nil {
			return err
		}
	}
}

// Verify reads and checks the rest of the backup.
func (b *BackupReader) Verify() error { return b.each(func(string, []byte) error { return nil }) }

// Restore adds a backup's records to an index that its store has taken over. It
// replaces none, so it can be run again. Buckets come last, once the whole backup
// has passed its checks, so that no client sees one half full.
func (x *Index) Restore(ctx context.Context, b *BackupReader) error {
	config, err := x.Config(ctx)
	if err != nil {
		return err
	}
	if config.Store != b.Store || config.Hold == nil {
		return errors.New("the backup's store has not taken over the index")
	}
	var batch, buckets []clientv3.Op
	var size int
	flush := func() error {
		_, err := x.read(ctx, batch...)
		batch, size = nil, 0
		return err
	}
	if err := b.each(func(key string, value []byte) error {
		op := ifAbsent(string(x.keys)+key, string(value))
		if strings.HasPrefix(key, backedUp.buckets()) {
			buckets = append(buckets, op)
			return nil
		}
		if batch, size = append(batch, op), size+2*len(key)+len(value); len(batch) < maxOps && size < maxRequestBytes/2 {
			return nil
		}
		return flush()
	}); err != nil {
		return err
	}
	for ops := range slices.Chunk(append(batch, buckets...), maxOps) {
		if _, err := x.read(ctx, ops...); err != nil {
			return err
		}
	}
	return nil
}
