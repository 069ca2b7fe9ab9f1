package trace

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/kofn-io/kofn/internal/input/cells"
)

// An auditRecord is what matters of the entry that MinIO's manual shows under "Audit log structure".
type auditRecord struct {
	Time string
	API  *struct {
		Name, Bucket, Object string
		StatusCode           json.Number
		RX, TX               json.Number
	}
	RequestHeader, ResponseHeader struct {
		Length json.Number `json:"Content-Length"`
		// Decoded leaves out the signatures between the chunks of a streamed upload.
		Decoded json.Number `json:"X-Amz-Decoded-Content-Length"`
		Range   string      `json:"Content-Range"`
	}
}

func parseAuditRecord(text string) (e entry, err error) {
	var r auditRecord
	err = json.Unmarshal([]byte(text), &r)
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok && wrong.Field != "" {
		return e, fmt.Errorf("%s is a JSON %s, which it is not in a MinIO audit log", wrong.Field, wrong.Value)
	}
	switch {
	case err != nil:
		return e, errors.New("the line is not one whole JSON object; a MinIO audit log has one on each line, as jq -c writes them")
	case r.API == nil:
		return e, errors.New(`the line has no "api", so it is not from a MinIO audit log; write other JSON as CSV`)
	}
	name := strings.Join(cells.Words(r.API.Name), "")
	if name != "getobject" && name != "putobject" && name != "putobjectpart" && name != "uploadpart" {
		return e, errSkipped
	}
	status, err := auditNumber("api.statusCode", r.API.StatusCode)
	switch {
	case err != nil:
		return e, err
	case status/100 != 2:
		return e, errSkipped
	case r.API.Object == "":
		return e, errors.New("the request has no api.object")
	}
	e.Bucket, e.Key, e.Write = r.API.Bucket, r.API.Object, name != "getobject"
	if e.stamp, err = parseDate(r.Time); err != nil {
		return e, err
	}
	partial := status == http.StatusPartialContent
	switch {
	case e.Write:
		e.Length, err = auditNumber("Content-Length or api.rx", cmp.Or(r.RequestHeader.Decoded, r.RequestHeader.Length, r.API.RX))
	case partial && r.ResponseHeader.Range != "":
		return e, e.setRange(r.ResponseHeader.Range)
	default:
		e.Length, err = auditNumber("Content-Length or api.tx", cmp.Or(r.ResponseHeader.Length, r.API.TX))
	}
	if name == "putobject" || !e.Write && !partial {
		e.Size = e.Length
	}
	return e, err
}

func auditNumber(name string, number json.Number) (int64, error) {
	if number == "" {
		return 0, fmt.Errorf("the request has no %s", name)
	}
	value, err := number.Float64()
	if err != nil || value < 0 || value > maxBytes || value != float64(int64(value)) {
		return 0, fmt.Errorf("%s cannot be %.40s", name, number)
	}
	return int64(value), nil
}

// setRange takes a Content-Range header.
func (r *Request) setRange(header string) error {
	var last int64
	if _, err := fmt.Sscanf(header, "bytes %d-%d/%d", &r.Offset, &last, &r.Size); err != nil || last < r.Offset || last >= r.Size {
		return fmt.Errorf("the Content-Range %.40q is not one such as \"bytes 0-99/1000\"", header)
	}
	r.Length = last - r.Offset + 1
	return nil
}
