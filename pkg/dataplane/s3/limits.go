package s3

import (
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/object"
)

// Limits of the S3 API. docs/s3.md states them, and those below, for users.
const (
	maxKeySize      = 1024
	maxMetadataSize = 2 << 10 // names and values of user metadata
	maxTags         = 10
	maxTagKey       = 128 // characters
	maxTagValue     = 256
	maxPutSize      = 5 << 30 // of one PUT, copy or part
	minPartSize     = 5 << 20 // of each part but the last
	maxParts        = object.MaxParts
	maxPage         = 1000 // entries in a listing, and keys in DeleteObjects
	maxBucketTags   = 50
	maxCORSRules    = 100
	maxCORSSize     = 64 << 10
	maxRuleID       = 255
	maxBucketPage   = 10000
)

// Limits of a gateway.
const (
	maxHeaderSize        = 16 << 10
	maxDocumentSize      = 4 << 20        // of a request's XML
	documentBudget       = 16 << 20       // of the XML of all requests in flight
	responseBudget       = 16 << 20       // of the large answers that wait for their clients in memory
	spoolBudget          = 2 * maxPutSize // of the files of forms that wait in $TMPDIR
	smallResponse        = 32 << 10
	listedBytes          = 8 << 10 // of memory for each entry of a listing: its record on the way in, its key, and its XML
	defaultMaxRequests   = 1024
	defaultClientTimeout = 30 * time.Second
	idleTimeout          = 2 * time.Minute
)
