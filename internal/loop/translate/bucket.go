package translate

import (
	"cmp"
	"slices"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/pkg/dataplane/index"
)

// Bucket returns what the index is told of a bucket, given its store's classes. One that is being deleted is to be purged.
func Bucket(b *v1alpha1.CodedBucket, classes []*v1alpha1.CodedStorageClass) (d index.Bucket) {
	spec := &b.Spec
	d.By, d.Purge, d.ID = v1alpha1.KindBucket+" "+b.Name, b.DeletionTimestamp != nil, b.Status.BucketID
	d.FixesLifecycle, d.FixesCORS = spec.Lifecycle != nil, spec.CORS != nil
	switch spec.Versioning {
	case "Enabled":
		d.Versioning = index.VersioningEnabled
	case "Suspended":
		d.Versioning = index.VersioningSuspended
	}
	if spec.PublicRead != nil {
		d.PublicRead, d.NoPublic = *spec.PublicRead, !*spec.PublicRead
	}
	if d.Quota.Objects = spec.Quota.Objects; spec.Quota.Size != nil {
		d.Quota.Bytes = spec.Quota.Size.Value()
	}
	for _, r := range spec.Lifecycle {
		rule := index.LifecycleRule{
			ID: r.ID, Prefix: r.Prefix, Tags: r.Tags, LargerThan: r.LargerThanBytes, SmallerThan: r.SmallerThanBytes,
			Current: steps(r.Transitions, r.ExpireAfterDays, 0, classes), ExpireMarkers: r.ExpireDeleteMarkers, AbortAfter: int(r.AbortUploadsAfterDays),
		}
		if old := r.Noncurrent; old != nil {
			rule.Noncurrent = steps(old.Transitions, old.ExpireAfterDays, old.Keep, classes)
		}
		d.Lifecycle = append(d.Lifecycle, rule)
	}
	for _, r := range spec.CORS {
		d.CORS = append(d.CORS, index.CORSRule{Origins: r.Origins, Methods: r.Methods, Headers: r.Headers, Expose: r.ExposeHeaders, MaxAge: r.MaxAgeSeconds})
	}
	return d
}

func steps(transitions []v1alpha1.Transition, expireAfter, keep int32, classes []*v1alpha1.CodedStorageClass) (all []index.LifecycleStep) {
	for _, t := range transitions {
		step := index.LifecycleStep{Days: int(t.AfterDays), Class: t.Class, StorageClass: t.Class}
		if i := slices.IndexFunc(classes, func(c *v1alpha1.CodedStorageClass) bool { return c.Name == t.Class }); i >= 0 {
			step.StorageClass = cmp.Or(classes[i].Spec.S3StorageClass, t.Class)
		}
		all = append(all, step)
	}
	if expireAfter > 0 {
		all = append(all, index.LifecycleStep{Days: int(expireAfter), Keep: int(keep), Expire: true})
	}
	return all
}

// ClassesOf returns the names of the classes that a bucket's spec has.
func ClassesOf(b *v1alpha1.CodedBucket) (names []string) {
	if b.Spec.Class != "" {
		names = append(names, b.Spec.Class)
	}
	for _, rule := range Bucket(b, nil).Lifecycle {
		for _, step := range slices.Concat(rule.Current, rule.Noncurrent) {
			if !step.Expire {
				names = append(names, step.Class)
			}
		}
	}
	return names
}

// AccessKey returns what the index is told of one of a key's pairs.
func AccessKey(k *v1alpha1.CodedAccessKey, secret string) index.AccessKey {
	key := index.AccessKey{Name: k.Name, Secret: secret}
	for _, g := range k.Spec.Grants {
		grant := index.Grant{Bucket: g.Bucket, Prefix: g.Prefix}
		switch g.Access {
		case v1alpha1.AccessRead:
			grant.Access = index.Read
		case v1alpha1.AccessReadWrite:
			grant.Access = index.ReadWrite
		case v1alpha1.AccessManage:
			grant.Access = index.Manage
		}
		key.Grants = append(key.Grants, grant)
	}
	return key
}
