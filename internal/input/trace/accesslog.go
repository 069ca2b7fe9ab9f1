package trace

import (
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"strconv"
)

// The fields of an S3 server access log are those of "Amazon S3 server access log format" in the S3 User Guide.
const (
	// accessPrefix is the owner, bucket and time.
	accessPrefix = `^\s*[^\s,;|]+ +([^\s,;|]+) +\[(\d[^\]]+)\]\s`
	// accessRest is the address, requester, request ID, operation, key, request line, status, error code,
	// bytes sent, object size and total time. The last shows that the size is whole. Later fields vary.
	accessRest = `\s*\S+\s+\S+\s+\S+\s+(\S+)\s+(\S+)\s+(?:".*?"|-)\s+(\d{3}|-)\s+\S+\s+(\d+|-)\s+(\d+|-)\s+[\d-]`
)

var (
	accessStart  = regexp.MustCompile(accessPrefix)
	accessRecord = regexp.MustCompile(accessPrefix + accessRest)
)

func parseAccessRecord(text string) (e entry, err error) {
	match := accessRecord.FindStringSubmatch(text)
	if match == nil {
		return e, errors.New("the line lacks the fields of an S3 server access log")
	}
	bucket, stamp, operation, key, status, sent, size := match[1], match[2], match[3], match[4], match[5], match[6], match[7]
	if status[0] != '2' {
		return e, errSkipped
	}
	switch operation {
	case "REST.GET.OBJECT", "WEBSITE.GET.OBJECT":
		if e.Length, err = accessBytes(sent); err == nil {
			e.Size, err = accessBytes(size)
		}
	case "REST.PUT.OBJECT":
		e.Write = true
		e.Length, err = accessBytes(size)
		e.Size = e.Length
	case "REST.PUT.PART":
		e.Write = true
		e.Length, err = accessBytes(size)
	default:
		return e, errSkipped
	}
	if err != nil {
		return e, err
	}
	e.Bucket, e.Key = bucket, key
	if decoded, err := url.PathUnescape(key); err == nil {
		e.Key = decoded
	}
	e.stamp, err = parseDate(stamp)
	return e, err
}

// accessBytes reads a size, which is a dash if it is zero.
func accessBytes(field string) (int64, error) {
	if field == "-" {
		return 0, nil
	}
	bytes, err := strconv.ParseInt(field, 10, 64)
	if err != nil {
		return 0, fmt.Errorf("%.40q is too large for a size", field)
	}
	return bytes, nil
}
