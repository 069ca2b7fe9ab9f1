package trace

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/kofn-io/kofn/internal/input/cells"
)

const dataNouns = `(object|obj|part|chunk|block|blob|file|data|range)*$`

var (
	// protocol comes before an operation's name, as in REST.GET.OBJECT and s3:GetObject.
	protocol  = regexp.MustCompile(`(?i)^(rest|website|s3)[.:]`)
	readName  = regexp.MustCompile(`^(get|read|r|download)` + dataNouns)
	writeName = regexp.MustCompile(`^(put|write|w|upload)` + dataNouns)
	// otherName finds a telling word in the name of what is neither, such as GetObjectTagging.
	otherName = regexp.MustCompile(`^del|bucket|acl|polic|tag|meta|prop|attr|retention|legalhold|lock[^.]*conf|torrent|version|location|head|list|delete|remove|copy|post|options|stat|create|make|multipart|complete|abort|select|restore|expire|transition|replicat|trim|sync|flush|open|close`)
	// httpStatus is a code, perhaps with its reason or a spreadsheet's decimals.
	httpStatus = regexp.MustCompile(`^[1-5]\d\d($|\D)`)
)

type operation int

const (
	readOperation operation = iota + 1
	writeOperation
	otherOperation
)

// operations remembers what the names in a table mean, since few occur.
type operations map[string]operation

// isWrite returns errSkipped for an operation that is known to be neither a read nor a write.
func (known operations) isWrite(name string) (bool, error) {
	op := known[name]
	if op == 0 {
		if op = classify(name); len(known) < 256 && len(name) < 256 {
			known[strings.Clone(name)] = op
		}
	}
	switch op {
	case readOperation, writeOperation:
		return op == writeOperation, nil
	case otherOperation:
		return false, errSkipped
	}
	return false, fmt.Errorf("cannot tell whether the operation %.40q is a read or a write; write GET or PUT, or delete the line", name)
}

// classify returns 0 for a name that it does not know.
func classify(name string) operation {
	bare := protocol.ReplaceAllString(name, "")
	if verb, _, _ := strings.Cut(bare, "."); bare == name && verb != strings.ToUpper(verb) {
		bare = verb // What follows qualifies it, as in getChunk.Cached.
	}
	switch bare = strings.Join(cells.Words(bare), ""); {
	case readName.MatchString(bare):
		return readOperation
	case writeName.MatchString(bare):
		return writeOperation
	case otherName.MatchString(bare), protocol.MatchString(name):
		return otherOperation
	}
	return 0
}

// checkStatus returns errSkipped for a request that failed.
func checkStatus(status string) error {
	switch status = strings.ToLower(status); {
	case status == "ok", status == "success", httpStatus.MatchString(status) && status[0] == '2':
		return nil
	case status == "-", status == "error", strings.HasPrefix(status, "fail"), httpStatus.MatchString(status):
		return errSkipped
	}
	return fmt.Errorf("%.40q is not an HTTP status; correct it, or rename the column to have it ignored", status)
}
