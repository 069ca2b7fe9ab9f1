package form

import (
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/apierr"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/checksum"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/strictjson"
)

// A Policy is what the signer of a form allows.
type Policy struct {
	// MinSize and MaxSize bound the file.
	MinSize, MaxSize int64

	expires    time.Time
	conditions []condition
}

type condition struct {
	field, want string
	prefix      bool
}

// ParsePolicy reads the field of that name. Its error is an [apierr.Error].
func ParsePolicy(encoded string) (*Policy, error) {
	p := &Policy{MaxSize: math.MaxInt64}
	if err := p.parse(encoded); err != nil {
		return nil, apierr.InvalidPolicyDocument.New("The form's policy is refused: %v.", err)
	}
	return p, nil
}

func (p *Policy) parse(encoded string) error {
	text, err := base64.StdEncoding.DecodeString(encoded)
	if err != nil {
		return errors.New("it is not in base64")
	}
	// Beyond JSON, S3 takes \$ for a dollar sign.
	m, err := strictjson.Object([]byte(strings.NewReplacer(`\\`, `\\`, `\$`, `$`).Replace(string(text))))
	if err != nil {
		return err
	}
	expiration, _ := strictjson.Text(m["expiration"])
	if p.expires, err = time.Parse(time.RFC3339, expiration); err != nil {
		return errors.New("its expiration must look like 2030-01-02T15:04:05Z")
	}
	var conditions []json.RawMessage
	if json.Unmarshal(m["conditions"], &conditions) != nil || conditions == nil || len(m) != 2 {
		return errors.New("it must have a list of conditions beside its expiration, and nothing else")
	}
	for _, raw := range conditions {
		if err := p.add(raw); err != nil {
			return fmt.Errorf("the condition %.200s: %w", raw, err)
		}
	}
	return nil
}

func (p *Policy) add(raw json.RawMessage) error {
	if raw[0] == '{' {
		exact, err := strictjson.Object(raw)
		for field, value := range exact {
			want, ok := strictjson.Text(value)
			if !ok || len(exact) > 1 {
				break
			}
			p.conditions = append(p.conditions, condition{field: strings.ToLower(field), want: want})
			return nil
		}
		return errors.Join(err, errors.New("it must have one field and its value"))
	}
	terms, _ := strictjson.Texts(raw)
	if len(terms) != 3 {
		return errors.New("it must have an operator and two operands")
	}
	switch operator := strings.ToLower(terms[0]); operator {
	case "content-length-range":
		least, badLeast := strconv.ParseUint(terms[1], 10, 63)
		most, badMost := strconv.ParseUint(terms[2], 10, 63)
		if badLeast != nil || badMost != nil {
			return errors.New("its bounds must be whole numbers of bytes")
		}
		p.MinSize, p.MaxSize = max(p.MinSize, int64(least)), min(p.MaxSize, int64(most))
	case "eq", "starts-with":
		field, ok := strings.CutPrefix(terms[1], "$")
		if !ok {
			return errors.New("its field must begin with $")
		}
		p.conditions = append(p.conditions, condition{field: strings.ToLower(field), want: terms[2], prefix: operator != "eq"})
	default:
		return errors.New("its operator is not eq, starts-with or content-length-range")
	}
	return nil
}

func (c condition) holds(value string) bool {
	switch {
	case !c.prefix:
		return value == c.want
	case c.field == "content-type": // A browser takes the last of a list.
		return !slices.ContainsFunc(strings.Split(value, ","), func(kind string) bool { return !strings.HasPrefix(strings.TrimSpace(kind), c.want) })
	}
	return strings.HasPrefix(value, c.want)
}

// Check refuses a form for a bucket unless each condition holds, and each field has a condition.
func (p *Policy) Check(f *Form, bucket string, now time.Time) error {
	if now.After(p.expires) {
		return apierr.AccessDenied.New("The form's policy has expired.")
	}
	fields := maps.Clone(f.Fields)
	fields["bucket"] = bucket
	for _, c := range p.conditions {
		if !c.holds(fields[c.field]) {
			return apierr.AccessDenied.New("The field %q does not meet the form's policy.", c.field)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(fields)) {
		free := slices.Contains([]string{"policy", "signature", "awsaccesskeyid", "x-amz-signature"}, name) ||
			strings.HasPrefix(name, "x-ignore-") || strings.HasPrefix(name, checksum.HeaderPrefix) // A checksum can only refuse a file.
		if !free && !slices.ContainsFunc(p.conditions, func(c condition) bool { return c.field == name }) {
			return apierr.AccessDenied.New("The form's policy has no condition for the field %q.", name)
		}
	}
	return nil
}
