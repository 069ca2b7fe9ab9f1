package main

import (
	"os"
	"testing"

	"github.com/kofn-io/kofn/internal/testkit"
)

func TestTheComparisonChartShowsTheTable(t *testing.T) {
	page, err := os.ReadFile("../../docs/performance.md")
	testkit.Must(t, err)
	committed, err := os.ReadFile("../../docs/figures/peer.svg")
	testkit.Must(t, err)
	drawn, err := drawPeer(string(page))
	testkit.Must(t, err)
	if drawn != string(committed) {
		t.Error("docs/figures/peer.svg is out of date: run make figures")
	}
}
