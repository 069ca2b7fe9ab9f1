package wire

import "encoding/xml"

// ListAllMyBucketsResult answers ListBuckets.
type ListAllMyBucketsResult struct {
	Owner             Owner
	Buckets           struct{ Bucket []Bucket }
	ContinuationToken string `xml:",omitempty"`
	Prefix            string `xml:",omitempty"`
}

// Bucket is an entry of [ListAllMyBucketsResult].
type Bucket struct {
	Name         string
	CreationDate string
	BucketRegion string
}

// CreateBucketConfiguration is the optional body of CreateBucket.
type CreateBucketConfiguration struct {
	Tags []Tag `xml:"Tags>Tag"`
}

// LocationConstraint answers GetBucketLocation. Empty means us-east-1.
type LocationConstraint struct{}

// RequestPaymentConfiguration answers GetBucketRequestPayment.
type RequestPaymentConfiguration struct{ Payer string }

// PolicyStatus answers GetBucketPolicyStatus.
type PolicyStatus struct{ IsPublic bool }

// Page is what all listings of objects share.
type Page struct {
	Name           string
	Prefix         Key
	Delimiter      Key `xml:",omitempty"`
	MaxKeys        int
	EncodingType   string `xml:",omitempty"`
	IsTruncated    bool
	CommonPrefixes []CommonPrefix
}

// CommonPrefix stands for all the keys that start with it.
type CommonPrefix struct{ Prefix Key }

// Object is an entry of a listing.
type Object struct {
	Key               Key
	LastModified      string
	ETag              string
	ChecksumAlgorithm string `xml:",omitempty"`
	ChecksumType      string `xml:",omitempty"`
	Size              int64
	Owner             *Owner
	StorageClass      string
}

// ListBucketResult answers ListObjects.
type ListBucketResult struct {
	Page
	Marker     Key
	NextMarker Key `xml:",omitempty"`
	Contents   []Object
}

// ListBucketResultV2 answers ListObjectsV2.
type ListBucketResultV2 struct {
	Page
	KeyCount              int
	StartAfter            Key    `xml:",omitempty"`
	ContinuationToken     string `xml:",omitempty"`
	NextContinuationToken string `xml:",omitempty"`
	Contents              []Object
}

// ListVersionsResult answers ListObjectVersions.
type ListVersionsResult struct {
	Page
	KeyMarker           Key
	VersionIDMarker     string `xml:"VersionIdMarker"`
	NextKeyMarker       Key    `xml:",omitempty"`
	NextVersionIDMarker string `xml:"NextVersionIdMarker,omitempty"`
	Versions            []Version
}

// Version is an entry of [ListVersionsResult]. Versions and delete markers come in one sequence.
type Version struct {
	Object
	VersionID string `xml:"VersionId"`
	IsLatest  bool
	Marker    bool `xml:"-"`
}

// MarshalXML implements [xml.Marshaler].
func (v Version) MarshalXML(e *xml.Encoder, _ xml.StartElement) error {
	if !v.Marker {
		type plain Version
		return e.EncodeElement(plain(v), xml.StartElement{Name: xml.Name{Local: "Version"}})
	}
	return e.EncodeElement(struct {
		Key          Key
		VersionID    string `xml:"VersionId"`
		IsLatest     bool
		LastModified string
		Owner        *Owner
	}{v.Key, v.VersionID, v.IsLatest, v.LastModified, v.Owner}, xml.StartElement{Name: xml.Name{Local: "DeleteMarker"}})
}

func (ListAllMyBucketsResult) root() string      { return "ListAllMyBucketsResult" }
func (CreateBucketConfiguration) root() string   { return "CreateBucketConfiguration" }
func (LocationConstraint) root() string          { return "LocationConstraint" }
func (RequestPaymentConfiguration) root() string { return "RequestPaymentConfiguration" }
func (PolicyStatus) root() string                { return "PolicyStatus" }
func (ListBucketResult) root() string            { return "ListBucketResult" }
func (ListBucketResultV2) root() string          { return "ListBucketResult" }
func (ListVersionsResult) root() string          { return "ListVersionsResult" }
