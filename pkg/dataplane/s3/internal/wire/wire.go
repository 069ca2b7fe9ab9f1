// Package wire holds the XML documents of the S3 API, named as the API
// reference names them. Users' text is always escaped, and a key in a listing
// is never altered.
package wire

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"strings"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/apierr"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/checksum"
)

// Document is the root element of a request or a response.
type Document interface{ root() string }

const namespace = "http://s3.amazonaws.com/doc/2006-03-01/"

// Marshal encodes a document, without the XML declaration.
func Marshal(doc Document) ([]byte, error) {
	name := xml.Name{Space: namespace, Local: doc.root()}
	switch doc.(type) {
	case Error, PostResponse:
		name.Space = "" // Clients look for a bare <Error>, and a bare <PostResponse>.
	}
	var b bytes.Buffer
	if err := xml.NewEncoder(&b).EncodeElement(doc, xml.StartElement{Name: name}); err != nil {
		return nil, fmt.Errorf("encode %s: %w", name.Local, err)
	}
	return respell(b.Bytes()), nil
}

// spellings turn encoding/xml's character references into S3's, which are all that small clients decode. Text that looks like one has had its & escaped.
var spellings = strings.NewReplacer("&#34;", "&quot;", "&#39;", "&apos;", "&#x9;", "\t", "&#xA;", "\n", "&#xD;", "&#13;")

func respell(data []byte) []byte {
	if !bytes.Contains(data, []byte("&#")) {
		return data
	}
	return []byte(spellings.Replace(string(data)))
}

// Unmarshal decodes a request's document into the one that doc points to.
func Unmarshal(data []byte, doc Document) error {
	d := xml.NewDecoder(bytes.NewReader(data))
	for {
		token, err := d.Token()
		if err != nil {
			return apierr.MalformedXML.New("The body must be a %s document: %v.", doc.root(), err)
		}
		start, ok := token.(xml.StartElement)
		if !ok {
			continue
		}
		// The root's name is not checked: SDKs differ on it, and S3 lets them.
		if err := d.DecodeElement(doc, &start); err != nil {
			return apierr.MalformedXML.New("The %s document is not valid: %v.", doc.root(), err)
		}
		return nil
	}
}

// Key is an object key, or part of one, in a listing. encoding/xml would replace
// the characters that XML 1.0 lacks, and so name an object that does not exist.
// Key writes them as character references, as S3 does.
type Key string

// MarshalXML implements [xml.Marshaler].
func (k Key) MarshalXML(e *xml.Encoder, start xml.StartElement) error {
	var b strings.Builder
	for _, c := range string(k) {
		switch {
		case c == '<':
			b.WriteString("&lt;")
		case c == '>':
			b.WriteString("&gt;")
		case c == '&':
			b.WriteString("&amp;")
		case c == '"' || c == '\'':
			fmt.Fprintf(&b, "&#%d;", c) // Marshal gives these their names.
		case c < ' ' || c == 0xFFFE || c == 0xFFFF:
			fmt.Fprintf(&b, "&#x%X;", c)
		default:
			b.WriteRune(c)
		}
	}
	return e.EncodeElement(struct {
		Text string `xml:",innerxml"`
	}{b.String()}, start)
}

// Time formats t for a document. It drops fractions of a second, so that a
// listing agrees with the Last-Modified header.
func Time(t time.Time) string { return t.UTC().Format("2006-01-02T15:04:05") + ".000Z" }

// Checksums is a checksum, in the element that is named after its algorithm.
type Checksums struct {
	ChecksumCRC32     string `xml:",omitempty"`
	ChecksumCRC32C    string `xml:",omitempty"`
	ChecksumCRC64NVME string `xml:",omitempty"`
	ChecksumMD5       string `xml:",omitempty"`
	ChecksumSHA1      string `xml:",omitempty"`
	ChecksumSHA256    string `xml:",omitempty"`
	ChecksumSHA512    string `xml:",omitempty"`
	ChecksumXXHASH64  string `xml:",omitempty"`
	ChecksumXXHASH3   string `xml:",omitempty"`
	ChecksumXXHASH128 string `xml:",omitempty"`
	ChecksumType      string `xml:",omitempty"`
}

// Field returns the element for a, or a place that is not encoded if a has none.
func (c *Checksums) Field(a checksum.Algorithm) *string {
	switch a {
	case checksum.CRC32:
		return &c.ChecksumCRC32
	case checksum.CRC32C:
		return &c.ChecksumCRC32C
	case checksum.CRC64NVME:
		return &c.ChecksumCRC64NVME
	case checksum.MD5:
		return &c.ChecksumMD5
	case checksum.SHA1:
		return &c.ChecksumSHA1
	case checksum.SHA256:
		return &c.ChecksumSHA256
	case checksum.SHA512:
		return &c.ChecksumSHA512
	case checksum.XXHASH64:
		return &c.ChecksumXXHASH64
	case checksum.XXHASH3:
		return &c.ChecksumXXHASH3
	case checksum.XXHASH128:
		return &c.ChecksumXXHASH128
	}
	return new(string)
}

// Error is the body of every failure.
type Error struct {
	Code       string
	Message    string
	BucketName string `xml:",omitempty"`
	Key        string `xml:",omitempty"`
	VersionID  string `xml:"VersionId,omitempty"`
	RequestID  string `xml:"RequestId"`
}

func (Error) root() string { return "Error" }

// Owner is the account that owns a bucket or an object.
type Owner struct {
	ID          string
	DisplayName string
}
