package s3

import (
	"encoding/base64"
	"strconv"

	"github.com/kofn-io/kofn/pkg/dataplane/object"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/checksum"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/wire"
)

const (
	checksumTypeHeader = "X-Amz-Checksum-Type"
	algorithmHeader    = "X-Amz-Checksum-Algorithm"
)

// checksumText is a checksum as clients see it. A composite one, like the ETag
// of a multipart object, ends in the number of parts.
func checksumText(sum object.Checksum, parts int) string {
	text := base64.StdEncoding.EncodeToString(sum.Value)
	if sum.Type == checksum.Composite && parts > 0 {
		text += "-" + strconv.Itoa(parts)
	}
	return text
}

func checksumElements(sum object.Checksum, parts int) wire.Checksums {
	elements := wire.Checksums{ChecksumType: sum.Type}
	*elements.Field(checksum.Algorithm(sum.Algorithm)) = checksumText(sum, parts)
	return elements
}

func (c *call) setChecksum(sum object.Checksum, parts int) {
	if len(sum.Value) > 0 {
		c.w.Header().Set(checksum.Algorithm(sum.Algorithm).Header(), checksumText(sum, parts))
	}
	if sum.Type != "" {
		c.w.Header().Set(checksumTypeHeader, sum.Type)
	}
}
