package wire

import (
	"maps"
	"slices"
)

// Tagging is the tags of an object or a bucket, as they are put and got.
type Tagging struct{ TagSet *TagSet }

// TagSet is the content of [Tagging].
type TagSet struct {
	Tags []Tag `xml:"Tag"`
}

// Tag is one of an object's or a bucket's tags.
type Tag struct{ Key, Value string }

// Tags lists some in the order of their keys.
func Tags(tags map[string]string) (list []Tag) {
	for _, key := range slices.Sorted(maps.Keys(tags)) {
		list = append(list, Tag{Key: key, Value: tags[key]})
	}
	return list
}

// Delete is the body of DeleteObjects.
type Delete struct {
	Quiet   bool
	Objects []ObjectIdentifier `xml:"Object"`
}

// ObjectIdentifier is an entry of [Delete].
type ObjectIdentifier struct {
	Key              string
	VersionID        string `xml:"VersionId"`
	ETag             string
	LastModifiedTime string
	Size             string
}

// DeleteResult answers DeleteObjects.
type DeleteResult struct {
	Deleted []Deletion
	Errors  []Deletion `xml:"Error"`
}

// Deletion is the outcome for one key. It has a code if it failed.
type Deletion struct {
	Key          Key
	VersionID    string `xml:"VersionId,omitempty"`
	DeleteMarker bool   `xml:",omitempty"`
	MarkerID     string `xml:"DeleteMarkerVersionId,omitempty"`
	Code         string `xml:",omitempty"`
	Message      string `xml:",omitempty"`
}

// PostResponse answers a form that asks for the status 201.
type PostResponse struct{ Location, Bucket, Key, ETag string }

// CopyObjectResult answers CopyObject.
type CopyObjectResult struct {
	LastModified string
	ETag         string
	Checksums
}

// GetObjectAttributesResponse answers GetObjectAttributes with what was asked for.
type GetObjectAttributesResponse struct {
	ETag         string `xml:",omitempty"`
	Checksum     *Checksums
	ObjectParts  *ObjectParts
	StorageClass string `xml:",omitempty"`
	ObjectSize   *int64
}

// ObjectParts is a page of the parts of a multipart object.
type ObjectParts struct {
	PartsCount int
	PartPage
}

func (Tagging) root() string                     { return "Tagging" }
func (Delete) root() string                      { return "Delete" }
func (DeleteResult) root() string                { return "DeleteResult" }
func (CopyObjectResult) root() string            { return "CopyObjectResult" }
func (GetObjectAttributesResponse) root() string { return "GetObjectAttributesResponse" }
func (PostResponse) root() string                { return "PostResponse" }
