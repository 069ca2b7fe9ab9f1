// Package routing states the rules by which a class gets objects. The control loop,
// and the commands that check a user's file, all find conflicts by comparing them.
package routing

import "github.com/kofn-io/kofn/api/v1alpha1"

// The fields of a class's spec that make claims.
const (
	Default      = "default"
	StorageClass = "s3StorageClass"
	Buckets      = "buckets"
)

// A Claim is a rule that gives objects to a class. Only one class of a store can have it.
type Claim struct{ Field, Value string }

// String says what a class with the claim does, such as "has bucket photos".
func (c Claim) String() string {
	switch c.Field {
	case Default:
		return "is the default"
	case StorageClass:
		return "answers to " + c.Value
	}
	return "has bucket " + c.Value
}

// Claims lists those of a class with the given settings.
func Claims(isDefault bool, storageClass string, buckets []string) (claims []Claim) {
	if isDefault {
		claims = append(claims, Claim{Default, "true"})
	}
	if storageClass != "" {
		claims = append(claims, Claim{StorageClass, storageClass})
	}
	for _, bucket := range buckets {
		claims = append(claims, Claim{Buckets, bucket})
	}
	return claims
}

// Wanted lists the claims that a class's spec makes.
func Wanted(c *v1alpha1.CodedStorageClass) []Claim {
	return Claims(c.Spec.Default, c.Spec.S3StorageClass, c.Spec.Buckets)
}
