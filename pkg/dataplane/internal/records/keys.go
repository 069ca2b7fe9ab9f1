package records

import (
	"fmt"
	"strings"
)

// A keyspace is the prefix of a store's keys. Under it:
//
//	config                       Config
//	report                       Report
//	mover                        the session that leads the movers
//	assignment                   Assignment
//	fence                        touched before a drain is declared done
//	stamp                        the last stamp, which the chunk nodes witness
//	full                         exists while clients must add nothing
//	edited                       touched by each change of a bucket's settings
//	b/BUCKET                     Bucket
//	c/BUCKET                     Settings
//	q/BUCKET                     Usage, of a bucket that is declared
//	k/ID                         AccessKey
//	o/BUCKET/KEY                 Object, the current one
//	v/BUCKET/KEY␀␀ORDER          Object, in the key's archive; ␀ in KEY is ␀␁, and ORDER is inverted
//	n/BUCKET/KEY                 where in that the null version is
//	u/BUCKET/KEY␀VERSION         Upload
//	p/VERSION/NUMBER             Part, of an upload and then of its object
//	t/VERSION                    touched by each new part of an upload
//	d/HASH                       touched by each deletion of a key with that hash
//	g/ID                         Garbage
//	s/SESSION                    a live session
//	w/SESSION                    Progress
//	r/ID                         a long read's pin
//	a/SLOT                       ReadBatch
//	h/CLASS/                     Heat, and after that the numbered pieces of its snapshot
//	m/NAME                       package handover's
type keyspace string

// bare has no prefix, like the keys in a backup and the positions of holders.
const bare keyspace = ""

func (k keyspace) config() string { return string(k) + "config" }
func (k keyspace) report() string { return string(k) + "report" }
func (k keyspace) mover() string  { return string(k) + "mover" }
func (k keyspace) fence() string  { return string(k) + "fence" }
func (k keyspace) stamp() string  { return string(k) + "stamp" }
func (k keyspace) full() string   { return string(k) + FullKey }

func (k keyspace) assignment() string { return string(k) + "assignment" }
func (k keyspace) progress() string   { return string(k) + "w/" }
func (k keyspace) progressOf(session uint64) string {
	return fmt.Sprintf("%s%016x", k.progress(), session)
}

func (k keyspace) buckets() string           { return string(k) + "b/" }
func (k keyspace) bucket(name string) string { return k.buckets() + name }

func (k keyspace) objects() string                  { return string(k) + "o/" }
func (k keyspace) object(bucket, key string) string { return k.objects() + bucket + "/" + key }

func (k keyspace) readBatches() string        { return string(k) + "a/" }
func (k keyspace) heat() string               { return string(k) + "h/" }
func (k keyspace) heatOf(class string) string { return k.heat() + class + "/" }

func (k keyspace) edited() string                  { return string(k) + "edited" }
func (k keyspace) settings() string                { return string(k) + "c/" }
func (k keyspace) settingsOf(bucket string) string { return k.settings() + bucket }
func (k keyspace) usage() string                   { return string(k) + "q/" }
func (k keyspace) usageOf(bucket string) string    { return k.usage() + bucket }
func (k keyspace) accessKeys() string              { return string(k) + "k/" }

func (k keyspace) nulls() string                  { return string(k) + "n/" }
func (k keyspace) null(bucket, key string) string { return k.nulls() + bucket + "/" + key }

func (k keyspace) archives() string { return string(k) + "v/" }
func (k keyspace) archivesOf(bucket, prefix string) string {
	return k.archives() + bucket + "/" + strings.ReplaceAll(prefix, "\x00", "\x00\x01")
}
func (k keyspace) archive(bucket, key string) string { return k.archivesOf(bucket, key) + "\x00\x00" }
func (k keyspace) archived(bucket, key string, order Version) string {
	for i := range order {
		order[i] = ^order[i]
	}
	return k.archive(bucket, key) + order.String()
}

// splitObject undoes object and archived.
func (k keyspace) splitObject(full string) (bucket, key string) {
	if !strings.HasPrefix(full, k.archives()) {
		return splitKey(full, k.objects())
	}
	bucket, key = splitKey(full, k.archives())
	key, _, _ = strings.Cut(key, "\x00\x00")
	return bucket, strings.ReplaceAll(key, "\x00\x01", "\x00")
}

func (k keyspace) uploads() string                        { return string(k) + "u/" }
func (k keyspace) uploadsOf(bucket, prefix string) string { return k.uploads() + bucket + "/" + prefix }
func (k keyspace) upload(bucket, key string, version Version) string {
	return k.uploadsOf(bucket, key) + "\x00" + version.String()
}

func (k keyspace) parts() string                  { return string(k) + "p/" }
func (k keyspace) partsOf(version Version) string { return k.parts() + version.String() + "/" }
func (k keyspace) part(version Version, number int) string {
	return fmt.Sprintf("%s%05d", k.partsOf(version), number)
}

func (k keyspace) marks() string             { return string(k) + "d/" }
func (k keyspace) mark(number uint32) string { return fmt.Sprintf("%s%03x", k.marks(), number) }

func (k keyspace) tallies() string { return string(k) + "t/" }
func (k keyspace) garbage() string { return string(k) + "g/" }

func (k keyspace) sessions() string         { return string(k) + "s/" }
func (k keyspace) session(id uint64) string { return fmt.Sprintf("%s%016x", k.sessions(), id) }

func (k keyspace) pins() string { return string(k) + "r/" }

// splitKey undoes object and uploadsOf.
func splitKey(full, prefix string) (bucket, key string) {
	bucket, key, _ = strings.Cut(full[len(prefix):], "/")
	return bucket, key
}
