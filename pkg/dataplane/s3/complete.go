package s3

import (
	"cmp"
	"context"
	"crypto/md5"
	"encoding/hex"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/kofn-io/kofn/pkg/dataplane/object"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/apierr"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/checksum"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/payload"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/wire"
)

// manifest is what a client says that its finished upload is.
type manifest struct {
	parts        []wire.CompletedPart
	size         string // this and the rest are optional
	algorithm    checksum.Algorithm
	checksum     string
	checksumType string
}

func (c *call) completeUpload(ctx context.Context) error {
	condition, err := writeCondition(c.header)
	if err != nil {
		return err
	}
	m, err := c.readManifest()
	if err != nil {
		return err
	}
	info, err := c.store.CompleteUpload(ctx, c.bucket, c.key, c.query.Get("uploadId"), m.complete, condition)
	if err != nil {
		return err
	}
	c.announce(info)
	return c.send(wire.CompleteMultipartUploadResult{
		Location:  c.location(),
		Bucket:    c.bucket,
		Key:       c.key,
		ETag:      quote(info.ETag),
		Checksums: checksumElements(info.Checksum, len(info.Parts)),
	})
}

func (c *call) readManifest() (m manifest, err error) {
	m.size, m.checksumType = c.header.Get("X-Amz-Mp-Object-Size"), strings.ToUpper(c.header.Get(checksumTypeHeader))
	if m.algorithm, m.checksum, err = payload.ChecksumHeader(c.header); err != nil {
		return m, err
	}
	if m.algorithm != "" {
		sum, _, _ := strings.Cut(m.checksum, "-")
		if _, err := m.algorithm.Decode(sum); err != nil {
			return m, err
		}
	}
	// In this request alone, the checksum is the object's and not the body's.
	c.editHeader().Del(m.algorithm.Header())

	var doc wire.CompleteMultipartUpload
	if err := c.readDocument(&doc); err != nil {
		return m, err
	}
	m.parts = doc.Parts
	if len(m.parts) == 0 || len(m.parts) > maxParts {
		return m, apierr.MalformedXML.New("A CompleteMultipartUpload document must list 1 to %d parts.", maxParts)
	}
	for i := 1; i < len(m.parts); i++ {
		if m.parts[i].PartNumber <= m.parts[i-1].PartNumber {
			return m, apierr.InvalidPartOrder.New("Part %d is listed after part %d.", m.parts[i].PartNumber, m.parts[i-1].PartNumber)
		}
	}
	return m, nil
}

// complete checks the manifest against the parts that the store holds, which
// are in order, and works out the object's ETag and checksum.
func (m manifest) complete(upload object.Upload, held []object.Part) (object.Completion, error) {
	parts, err := m.choose(held)
	if err != nil {
		return object.Completion{}, err
	}
	var done object.Completion
	var size int64
	digests := md5.New()
	for i, part := range parts {
		if part.Size < minPartSize && i < len(parts)-1 {
			return done, apierr.EntityTooSmall.New("Part %d has %d bytes, but only the last part may be under 5 MiB.", part.Number, part.Size)
		}
		digest, err := hex.DecodeString(part.ETag)
		if err != nil {
			return done, fmt.Errorf("stored ETag of part %d: %w", part.Number, err)
		}
		digests.Write(digest)
		size += part.Size
		done.Numbers = append(done.Numbers, part.Number)
	}
	if m.size != "" && m.size != strconv.FormatInt(size, 10) {
		return done, apierr.InvalidRequest.New("x-amz-mp-object-size is not the size of the parts, %d.", size)
	}
	done.ETag = fmt.Sprintf("%x-%d", digests.Sum(nil), len(parts))
	done.Checksum = objectChecksum(upload.Checksum, parts)
	return done, m.checkChecksum(done.Checksum, len(parts))
}

func (m manifest) choose(held []object.Part) ([]object.Part, error) {
	parts := make([]object.Part, len(m.parts))
	for i, listed := range m.parts {
		at, found := slices.BinarySearchFunc(held, listed.PartNumber, func(p object.Part, number int) int { return cmp.Compare(p.Number, number) })
		if !found || held[at].ETag != strings.Trim(listed.ETag, `"`) {
			return nil, apierr.InvalidPart.New("Part %d was not uploaded, or has another ETag.", listed.PartNumber)
		}
		parts[i] = held[at]
		for _, algorithm := range checksum.Algorithms {
			text := *listed.Field(algorithm)
			if text != "" && (string(algorithm) != parts[i].Checksum.Algorithm || text != checksumText(parts[i].Checksum, 0)) {
				return nil, apierr.InvalidPart.New("Part %d was not uploaded with that %s checksum.", listed.PartNumber, algorithm)
			}
		}
	}
	return parts, nil
}

// objectChecksum joins the parts' checksums as the upload asked. If it did not
// ask, the object still gets a full checksum when its parts share a CRC.
func objectChecksum(asked object.Checksum, parts []object.Part) object.Checksum {
	algorithm := checksum.Algorithm(parts[0].Checksum.Algorithm)
	sums := make([]checksum.Part, len(parts))
	for i, part := range parts {
		if part.Checksum.Algorithm != string(algorithm) {
			return object.Checksum{}
		}
		sums[i] = checksum.Part{Sum: part.Checksum.Value, Size: part.Size}
	}
	switch {
	case asked.Type == checksum.Composite:
		return object.Checksum{Algorithm: string(algorithm), Type: checksum.Composite, Value: algorithm.Compose(sums)}
	case algorithm.IsCRC():
		return object.Checksum{Algorithm: string(algorithm), Type: checksum.FullObject, Value: algorithm.Combine(sums)}
	}
	return object.Checksum{}
}

func (m manifest) checkChecksum(sum object.Checksum, parts int) error {
	switch {
	case m.checksumType != "" && m.checksumType != sum.Type:
		return apierr.InvalidRequest.New("The upload was not created with the checksum type %q.", m.checksumType)
	case m.algorithm == "":
		return nil
	case string(m.algorithm) != sum.Algorithm:
		return apierr.InvalidRequest.New("The upload was not created with %s checksums, so that one cannot be verified.", m.algorithm)
	case m.checksum != checksumText(sum, parts) && m.checksum != checksumText(sum, 0):
		return apierr.BadDigest.New("The parts do not add up to that %s checksum.", m.algorithm)
	}
	return nil
}
