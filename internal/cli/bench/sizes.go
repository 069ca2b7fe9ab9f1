package bench

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/kofn-io/kofn/internal/run/s3load"
	"github.com/kofn-io/kofn/pkg/units"
)

// Sizes is a mix of sizes that can be a command-line flag.
type Sizes []s3load.Share

// Set adds sizes such as 20Ki:70,20Mi:30. The weights need not add up to 100.
func (s *Sizes) Set(text string) error {
	for item := range strings.SplitSeq(text, ",") {
		sizeText, weightText, _ := strings.Cut(item, ":")
		weight, err := strconv.ParseFloat(strings.TrimSuffix(strings.TrimSpace(weightText), "%"), 64)
		if err != nil || !(weight > 0) || math.IsInf(weight, 0) {
			return fmt.Errorf("%q is not a size and a share above zero, such as 20Ki:70", item)
		}
		var size units.Size
		if err := size.Set(strings.TrimSpace(sizeText)); err != nil {
			return err
		}
		*s = append(*s, s3load.Share{Bytes: int64(size), Weight: weight})
	}
	return nil
}

func (s *Sizes) String() string {
	items := make([]string, len(*s))
	for i, share := range *s {
		items[i] = fmt.Sprintf("%d:%g", share.Bytes, share.Weight)
	}
	return strings.Join(items, ",")
}

// Type names the flag's value in help.
func (*Sizes) Type() string { return "size:share,..." }
