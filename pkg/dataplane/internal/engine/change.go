package engine

// A Condition must hold for a change to be made.
type Condition struct {
	Key      string
	Revision int64
	// Prefix says that Key is a prefix, under which there must be no key.
	Prefix bool
}

// Unchanged holds while a key is at a revision. Revision 0 stands for no key.
func Unchanged(key string, revision int64) Condition { return Condition{Key: key, Revision: revision} }

// Empty holds while no key has a prefix. To be sure of a key that is being added meanwhile,
// its change must have a condition on some key that this change writes.
func Empty(prefix string) Condition { return Condition{Key: prefix, Prefix: true} }

// An Action is what an Op does.
type Action int8

// The actions. PostgreSQL's schema knows them by their numbers.
const (
	ActionPut Action = iota
	ActionAdd
	ActionDelete
	ActionClear
)

// An Op is one step of a change.
type Op struct {
	Action     Action
	Key, Value string
	// Lease is the ID of the lease that the key ends with, or 0.
	Lease int64
	// Revision, unless 0, is one that the key had in another engine, and keeps. Only a Target heeds it.
	Revision int64
}

// Put gives a key a value.
func Put(key, value string) Op { return Op{Action: ActionPut, Key: key, Value: value} }

// PutLeased gives a key a value for as long as a lease lasts.
func PutLeased(key, value string, lease Lease) Op {
	return Op{Action: ActionPut, Key: key, Value: value, Lease: lease.ID()}
}

// Import makes a key as it was read from another engine.
func Import(e Entry) Op {
	if !e.Exists() {
		return Delete(e.Key)
	}
	return Op{Action: ActionPut, Key: e.Key, Value: string(e.Value), Revision: e.Revision}
}

// Add gives a key a value unless it has one.
func Add(key, value string) Op { return Op{Action: ActionAdd, Key: key, Value: value} }

// Delete removes a key.
func Delete(key string) Op { return Op{Action: ActionDelete, Key: key} }

// Clear removes the keys that have a prefix. It is not ordered with other changes of those keys that are under way.
func Clear(prefix string) Op { return Op{Action: ActionClear, Key: prefix} }
