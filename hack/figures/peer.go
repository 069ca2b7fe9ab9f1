package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strconv"

	"github.com/kofn-io/kofn/internal/cli/plan/plot"
)

// peerRow matches a row of the comparison: case, peer, its figure, kofn's, and the ratio.
var peerRow = regexp.MustCompile(`(?m)^\| ([^|]+) \| (MinIO|SeaweedFS) \| ([^|]+) \| ([^|]+) \| \**([\d.]+)×\** \|`)

// drawPeer draws the comparison in docs/performance.md, so that the figures are written down once.
func drawPeer(page string) (string, error) {
	var bars []plot.Bar
	for _, cell := range peerRow.FindAllStringSubmatch(page, -1) {
		ratio, err := strconv.ParseFloat(cell[5], 64)
		if err != nil {
			return "", err
		}
		bars = append(bars, plot.Bar{Name: cell[1] + ", " + cell[2], Value: ratio, Goal: 1, Note: fmt.Sprintf("%s× (%s against %s)", cell[5], cell[4], cell[3])})
	}
	if len(bars) == 0 {
		return "", errors.New("the page has no comparison")
	}
	axis := plot.Axis{Label: "times better than the peer", Format: func(v float64) string { return fmt.Sprint(v, "×") }}
	return plot.Bars("kofn beside MinIO and SeaweedFS: 12 disks, 8+4, two cores", axis, bars), nil
}

func writePeer(pagePath, dir string) error {
	page, err := os.ReadFile(pagePath)
	if err != nil {
		return err
	}
	svg, err := drawPeer(string(page))
	if err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(dir, "peer.svg"), []byte(svg), 0o644)
}
