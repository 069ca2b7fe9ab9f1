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
//	b/BUCKET                     Bucket
//	o/BUCKET/KEY                 Object
//	u/BUCKET/KEY␀VERSION         Upload
//	p/VERSION/NUMBER             Part, of an upload and then of its object
//	t/VERSION                    touched by each new part of an upload
//	d/HASH                       touched by each deletion of a key with that hash
//	g/ID                         Garbage
//	s/SESSION                    a live session
//	w/SESSION                    Progress
//	r/ID                         a long read's pin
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
