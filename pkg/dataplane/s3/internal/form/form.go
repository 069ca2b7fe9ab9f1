// Package form reads the multipart form of a browser's upload, and holds it to its policy.
package form

import (
	"errors"
	"io"
	"math"
	"mime"
	"mime/multipart"
	"os"
	"strings"

	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/apierr"
)

const (
	// MaxFields bounds the names and values that come before the file, as on AWS.
	MaxFields = 20 << 10
	// maxPreamble bounds them with their boundaries and headers, and with what is read ahead.
	maxPreamble = 4 * MaxFields
)

// A Form is one that has been read as far as its file.
type Form struct {
	// Fields has its names in lower case. In the key, ${filename} has been replaced.
	Fields map[string]string
	// File's errors are all [apierr.Error]. Fields that follow it are ignored, as on AWS.
	File io.Reader
}

var errTooLarge = apierr.MaxPostPreDataLengthExceeded.New("The fields before the file take more than %d bytes.", MaxFields)

// Read takes the request's Content-Type and its body. Every error is an [apierr.Error].
func Read(contentType string, body io.Reader) (*Form, error) {
	kind, parameters, err := mime.ParseMediaType(contentType)
	if err != nil || kind != "multipart/form-data" || parameters["boundary"] == "" {
		return nil, apierr.PreconditionFailed.New("A POST to a bucket must be multipart/form-data.")
	}
	limited := &io.LimitedReader{R: body, N: maxPreamble}
	parts, f := multipart.NewReader(limited, parameters["boundary"]), &Form{Fields: map[string]string{}}
	for size := 0; ; {
		part, err := parts.NextRawPart()    // NextPart would decode quoted-printable, which S3 stores as it is.
		if err == io.EOF && limited.N > 0 { //nolint:errorlint // A wrapped one is a form that was cut short.
			return nil, apierr.InvalidArgument.New("The form has no field named file.")
		}
		var name string
		var value []byte
		if err == nil {
			if name = strings.ToLower(part.FormName()); name == "file" {
				f.setFile(part)
				limited.N = math.MaxInt64
				return f, nil
			}
			value, err = io.ReadAll(part)
		}
		_, repeated := f.Fields[name]
		switch size += len(name) + len(value); {
		case size > MaxFields || err != nil && limited.N == 0:
			return nil, errTooLarge
		case err != nil:
			return nil, explain(err)
		case repeated:
			return nil, apierr.InvalidArgument.New("The form has the field %q twice.", name)
		}
		f.Fields[name] = string(value)
	}
}

func (f *Form) setFile(part *multipart.Part) {
	name := part.FileName()
	if key, ok := f.Fields["key"]; ok {
		// A key that is too long is refused later, so there is no need to build all of it.
		const mostUses = 16
		f.Fields["key"] = strings.Replace(key, "${filename}", name[strings.LastIndex(name, `\`)+1:], mostUses)
	}
	f.File = file{part}
}

type file struct{ io.Reader }

func (f file) Read(p []byte) (int, error) {
	n, err := f.Reader.Read(p)
	if err != nil && err != io.EOF { //nolint:errorlint // As above.
		err = explain(err)
	}
	return n, err
}

func explain(err error) error {
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return apierr.RequestTimeout.New("The body arrived too slowly.")
	}
	return apierr.MalformedPOSTRequest.New("The body is not well-formed multipart/form-data, or is cut short.")
}
