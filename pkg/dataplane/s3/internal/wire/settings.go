package wire

import (
	"encoding/xml"
	"strings"

	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/apierr"
)

// Strict is in an element none of whose children may be passed over. It collects those that are not known, and any text between them.
type Strict struct {
	Unknown []struct{ XMLName xml.Name } `xml:",any"`
	Text    string                       `xml:",chardata"`
}

// Check refuses an element with any such child.
func (s Strict) Check() error {
	if len(s.Unknown) > 0 {
		return apierr.MalformedXML.New("The element %s does not belong there.", s.Unknown[0].XMLName.Local)
	}
	if text := strings.TrimSpace(s.Text); text != "" {
		return apierr.MalformedXML.New("The text %.40q must be within an element.", text)
	}
	return nil
}

// VersioningConfiguration is a bucket's. With no Status it was never versioned.
type VersioningConfiguration struct {
	Status    string `xml:",omitempty"`
	MfaDelete string `xml:",omitempty"`
	Strict
}

// PublicAccessBlockConfiguration is a bucket's.
type PublicAccessBlockConfiguration struct {
	BlockPublicAcls       bool
	IgnorePublicAcls      bool
	BlockPublicPolicy     bool
	RestrictPublicBuckets bool
	Strict
}

// OwnershipControls are a bucket's.
type OwnershipControls struct {
	Ownership []string `xml:"Rule>ObjectOwnership"`
}

// CORSConfiguration is a bucket's.
type CORSConfiguration struct {
	Rules []CORSRule `xml:"CORSRule"`
	Strict
}

// CORSRule is an entry of [CORSConfiguration].
type CORSRule struct {
	ID            string `xml:",omitempty"`
	AllowedHeader []string
	AllowedMethod []string
	AllowedOrigin []string
	ExposeHeader  []string
	MaxAgeSeconds *int32
	Strict
}

// LifecycleConfiguration is a bucket's.
type LifecycleConfiguration struct {
	Rules []LifecycleRule `xml:"Rule"`
	Strict
}

// LifecycleRule is an entry of [LifecycleConfiguration].
type LifecycleRule struct {
	ID                             string
	Prefix                         []Key
	Filter                         *LifecycleFilter
	Status                         string
	Transition                     []LifecycleAction
	Expiration                     []LifecycleAction
	NoncurrentVersionTransition    []LifecycleAction
	NoncurrentVersionExpiration    []LifecycleAction
	AbortIncompleteMultipartUpload *AbortIncompleteMultipartUpload
	Strict
}

// LifecycleFilter is a rule's Filter.
type LifecycleFilter struct {
	Predicates
	And *Predicates
}

// Predicates are what a filter asks of an object.
type Predicates struct {
	Prefix                []Key
	Tags                  []Tag `xml:"Tag"`
	ObjectSizeGreaterThan []int64
	ObjectSizeLessThan    []int64
	Strict
}

// LifecycleAction has the children of any expiration or transition.
type LifecycleAction struct {
	Date                      string `xml:",omitempty"`
	Days                      *int32
	NoncurrentDays            *int32
	NewerNoncurrentVersions   *int32
	ExpiredObjectDeleteMarker *bool
	StorageClass              string `xml:",omitempty"`
	Strict
}

// AbortIncompleteMultipartUpload is an action of a [LifecycleRule].
type AbortIncompleteMultipartUpload struct{ DaysAfterInitiation int32 }

func (VersioningConfiguration) root() string        { return "VersioningConfiguration" }
func (PublicAccessBlockConfiguration) root() string { return "PublicAccessBlockConfiguration" }
func (OwnershipControls) root() string              { return "OwnershipControls" }
func (CORSConfiguration) root() string              { return "CORSConfiguration" }
func (LifecycleConfiguration) root() string         { return "LifecycleConfiguration" }
