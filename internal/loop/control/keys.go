package control

import (
	"context"
	"crypto/rand"
	"slices"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/loop/translate"
	"github.com/kofn-io/kofn/pkg/dataplane/index"
)

// A Pair is an access key's ID and its secret.
type Pair struct{ ID, Secret string }

// NewPair returns one with the lengths of AWS's, which some clients expect.
func NewPair() Pair { return Pair{rand.Text()[:20], (rand.Text() + rand.Text())[:40]} }

// NeedsPair reports whether a key must be given a new pair, in place of that which is kept for it. If that
// is not the one in status, the rotation has been done already, and status has yet to learn of it.
func NeedsPair(key *v1alpha1.CodedAccessKey, kept Pair) bool {
	return kept.ID == "" || kept.Secret == "" || kept.ID == key.Status.AccessKeyID && key.Spec.Rotation != key.Status.Rotation
}

// A Key is a CodedAccessKey with the pair that is kept for it.
type Key struct {
	*v1alpha1.CodedAccessKey
	Pair Pair
	// Err says why there is no pair just now. The one in force then stays so.
	Err error
}

// notePair takes up a new pair. The one before goes on working only if this is a rotation: otherwise someone has taken it out of the Secret.
func (k *Key) notePair(now time.Time) {
	status := &k.Status
	if k.Err == nil && k.Pair.ID != status.AccessKeyID {
		if status.PreviousAccessKeyID, status.RotationTime = "", nil; status.AccessKeyID != "" && status.Rotation != k.Spec.Rotation {
			status.PreviousAccessKeyID, status.RotationTime = status.AccessKeyID, new(metav1.NewTime(now).Rfc3339Copy())
		}
		status.AccessKeyID, status.Rotation = k.Pair.ID, k.Spec.Rotation
	}
	if !now.Before(k.previousEnds()) {
		status.PreviousAccessKeyID = ""
	}
}

func (k *Key) previousEnds() time.Time {
	if k.Status.RotationTime == nil || k.Spec.Overlap == nil {
		return time.Time{}
	}
	return k.Status.RotationTime.Add(k.Spec.Overlap.Duration)
}

func (l *Loop) declareKeys(ctx context.Context, p *pass) (err error) {
	keys, declared := slices.DeleteFunc(oldestFirst(p.Keys), func(k *Key) bool { return k.DeletionTimestamp != nil }), map[string]index.AccessKey{}
	add := func(id string, key index.AccessKey) {
		if _, taken := declared[id]; id != "" && !taken {
			declared[id] = key
		}
	}
	for _, k := range keys {
		k.notePair(p.now)
		add(k.Status.AccessKeyID, translate.AccessKey(k.CodedAccessKey, k.Pair.Secret))
	}
	for _, k := range keys {
		previous := translate.AccessKey(k.CodedAccessKey, "")
		previous.Expires = k.previousEnds().UnixMilli()
		add(k.Status.PreviousAccessKeyID, previous)
	}
	if p.config != nil {
		ctx, cancel := context.WithTimeout(ctx, callTimeout)
		defer cancel()
		err = l.links.index.DeclareKeys(ctx, declared)
	}
	for _, k := range p.Keys {
		f := yes("InForce", "Gateways take the key.")
		switch holder := declared[k.Status.AccessKeyID].Name; {
		case k.Err != nil:
			f = no("NoSecret", "%v", k.Err)
		case k.DeletionTimestamp != nil && p.config != nil && err == nil:
			f = no(reasonReleased, "The key has been revoked.")
		case k.DeletionTimestamp == nil && holder != k.Name:
			f = no(reasonDuplicate, "CodedAccessKey %q already has this access key ID.", holder)
		case p.config == nil || err != nil:
			f = notDeclared(err)
		}
		p.set(&k.Status.Conditions, k.Generation, v1alpha1.ConditionReady, f)
	}
	return err
}
