package policy

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/strictjson"
)

// A Key is a condition key, in lower case. One that begins with "s3:x-amz-" stands for the header of its name.
type Key string

// The keys that are not headers of S3's.
const (
	SecureTransport Key = "aws:securetransport"
	SourceIP        Key = "aws:sourceip"
	Referer         Key = "aws:referer"
	UserAgent       Key = "aws:useragent"
	CurrentTime     Key = "aws:currenttime"
	Prefix          Key = "s3:prefix"
	Delimiter       Key = "s3:delimiter"
	MaxKeys         Key = "s3:max-keys"
	VersionID       Key = "s3:versionid"
)

const headerKey = "s3:x-amz-"

var keys = []Key{
	SecureTransport, SourceIP, Referer, UserAgent, CurrentTime, Prefix, Delimiter, MaxKeys, VersionID,
	headerKey + "acl", headerKey + "metadata-directive", headerKey + "storage-class", headerKey + "server-side-encryption",
}

type condition struct {
	key Key
	// It holds if any of tests passes or, if negated, if none does. absent is its value for a request without the key.
	tests           []test
	negated, absent bool
	// confines says that it lets through only some networks.
	confines bool
}

type test func(value string) bool

func (c condition) holds(valueOf func(Key) (string, bool)) bool {
	value, present := valueOf(c.key)
	if !present {
		return c.absent
	}
	return slices.ContainsFunc(c.tests, func(t test) bool { return t(value) }) != c.negated
}

// operators make a test of what a policy wants. Those with Not in their name are the others, negated.
var operators = func() map[string]func(want string) (test, error) {
	text := func(same func(want, got string) bool) func(string) (test, error) {
		return func(want string) (test, error) { return func(got string) bool { return same(want, got) }, nil }
	}
	all := map[string]func(string) (test, error){
		"StringEquals": text(func(want, got string) bool { return want == got }), "StringEqualsIgnoreCase": text(strings.EqualFold),
		"StringLike": text(glob), "IpAddress": inNetwork,
		"Bool": func(want string) (test, error) {
			_, err := parseBool(want)
			return func(got string) bool { return strings.EqualFold(got, want) }, err
		},
		"Null": func(want string) (test, error) {
			null, err := parseBool(want)
			return func(string) bool { return !null }, err
		},
	}
	for name, signs := range map[string][]int{"Equals": {0}, "LessThan": {-1}, "LessThanEquals": {-1, 0}, "GreaterThan": {1}, "GreaterThanEquals": {0, 1}} {
		all["Numeric"+name] = comparison(signs, func(text string) (int64, error) { return strconv.ParseInt(text, 10, 64) })
		all["Date"+name] = comparison(signs, func(text string) (int64, error) {
			t, err := time.Parse(time.RFC3339, text)
			return t.Unix(), err
		})
	}
	return all
}()

var negations = map[string]string{
	"StringNotEquals": "StringEquals", "StringNotEqualsIgnoreCase": "StringEqualsIgnoreCase", "StringNotLike": "StringLike",
	"NotIpAddress": "IpAddress", "NumericNotEquals": "NumericEquals", "DateNotEquals": "DateEquals",
}

func parseBool(text string) (bool, error) {
	if text = strings.ToLower(text); text != "true" && text != "false" {
		return false, errors.New("it is neither true nor false")
	}
	return text == "true", nil
}

func comparison(signs []int, parse func(string) (int64, error)) func(string) (test, error) {
	return func(text string) (test, error) {
		want, err := parse(text)
		return func(text string) bool {
			got, err := parse(text)
			return err == nil && slices.Contains(signs, cmp.Compare(got, want))
		}, err
	}
}

func parseNetwork(text string) (netip.Prefix, error) {
	if address, err := netip.ParseAddr(text); err == nil {
		return address.Prefix(address.BitLen())
	}
	return netip.ParsePrefix(text)
}

func inNetwork(want string) (test, error) {
	network, err := parseNetwork(want)
	return func(got string) bool {
		address, err := netip.ParseAddr(got)
		return err == nil && network.Contains(address.Unmap().WithZone(""))
	}, err
}

// broad reports whether a network is one that AWS counts as public, or is local. Anyone who comes through an Ingress or a proxy has a local address.
func broad(text string) bool {
	network, _ := parseNetwork(text)
	addr := network.Addr()
	return addr.Is4() && network.Bits() < 8 || addr.Is6() && network.Bits() < 32 || slices.ContainsFunc(localNetworks, network.Overlaps)
}

var localNetworks = []netip.Prefix{
	netip.MustParsePrefix("10.0.0.0/8"), netip.MustParsePrefix("172.16.0.0/12"), netip.MustParsePrefix("192.168.0.0/16"), netip.MustParsePrefix("100.64.0.0/10"),
	netip.MustParsePrefix("127.0.0.0/8"), netip.MustParsePrefix("169.254.0.0/16"), netip.MustParsePrefix("fc00::/7"), netip.MustParsePrefix("fe80::/10"), netip.MustParsePrefix("::1/128"),
}

func parseConditions(raw json.RawMessage) (conditions []condition, err error) {
	byOperator, err := strictjson.Object(raw)
	if err != nil {
		return nil, fmt.Errorf("its Condition: %w", err)
	}
	for operator, raw := range byOperator {
		byKey, err := strictjson.Object(raw)
		if err == nil && len(byKey) == 0 {
			err = errors.New("it has no key")
		}
		if err != nil {
			return nil, fmt.Errorf("its condition %q: %w", operator, err)
		}
		for key, values := range byKey {
			c, err := parseCondition(operator, key, values)
			if err != nil {
				return nil, err
			}
			conditions = append(conditions, c)
		}
	}
	return conditions, nil
}

func parseCondition(operator, key string, values json.RawMessage) (condition, error) {
	name, ifExists := strings.CutSuffix(operator, "IfExists")
	c := condition{key: Key(strings.ToLower(key)), negated: negations[name] != ""}
	c.absent = c.negated || ifExists
	compile := operators[cmp.Or(negations[name], name)]
	switch {
	case compile == nil || name == "Null" && ifExists:
		return c, fmt.Errorf("kofn does not evaluate the operator %q", operator)
	case !slices.Contains(keys, c.key):
		return c, fmt.Errorf("kofn does not evaluate the condition key %q", key)
	}
	wanted, err := texts(key, values)
	for _, want := range wanted {
		t, err := compile(want)
		if err != nil {
			return c, fmt.Errorf("%s cannot take %q: %w", operator, want, err)
		}
		c.tests, c.absent = append(c.tests, t), c.absent || name == "Null" && !t("")
	}
	c.confines = operator == "IpAddress" && c.key == SourceIP && !slices.ContainsFunc(wanted, broad)
	return c, err
}
