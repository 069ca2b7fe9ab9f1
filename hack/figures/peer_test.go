package main

import (
	"os"
	"testing"

	"github.com/kofn-io/kofn/test/expect"
)

func TestTheComparisonChartShowsTheTable(t *testing.T) {
	page, err := os.ReadFile("../../docs/performance.md")
	expect.NoError(t, err)
	committed, err := os.ReadFile("../../docs/figures/peer.svg")
	expect.NoError(t, err)
	drawn, err := drawPeer(string(page))
	expect.NoError(t, err)
	if drawn != string(committed) {
		t.Error("docs/figures/peer.svg is out of date: run make figures")
	}
}
