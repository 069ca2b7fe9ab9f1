package main

import (
	"encoding/json"
	"path/filepath"
	"strings"
	"testing"

	"github.com/kofn-io/kofn/internal/cli/plan/otherstore"
)

func TestPlanForAnotherSystemExitsAsPlanDoes(t *testing.T) {
	hot := sixNodes + classYAML("hot", "100ms")
	for _, c := range []struct {
		stdin           string
		args            []string
		code            int
		stdout, message string
	}{
		{hot, []string{"minio"}, 0, "\nMINIO_STORAGE_CLASS_STANDARD=EC:3\n", ""},
		{sixNodes + classYAML("hot", "1ms"), []string{"rook"}, 1, "NOT FEASIBLE", "not feasible: hot"},
		{hot + "  code: {groups: 2}\n", []string{"swift"}, 1, "", "ec_duplication_factor"},
		{hot + classYAML("b", "1s") + classYAML("c", "1s"), []string{"minio"}, 2, "", "standard input: there are 3 classes"},
		{hot, []string{"mino"}, 2, "", "did you mean minio?"},
		{hot, []string{""}, 2, "", "use one of minio, rook, swift"},
		{hot, []string{"rook", "--report", filepath.Join(t.TempDir(), "plan.html")}, 2, "", "does not go with --for"},
	} {
		got := invoke(t, c.stdin, append([]string{"plan", "-f", "-", "--for"}, c.args...)...)
		if got.code != c.code || !strings.Contains(got.stdout, c.stdout) || c.stdout == "" && got.stdout != "" || !strings.Contains(got.message, c.message) {
			t.Errorf("%v: got %+v, want %+v", c.args, got, c)
		}
	}
}

func TestPlanForAnotherSystemPrintsJSON(t *testing.T) {
	plan := func(manifest string, code int) (result otherstore.Result) {
		got := invoke(t, manifest, "plan", "-f", "-", "--for", "swift", "-o", "json")
		if err := json.Unmarshal([]byte(got.stdout), &result); err != nil || got.code != code {
			t.Fatalf("%+v: %v", got, err)
		}
		return result
	}
	hot := sixNodes + classYAML("hot", "100ms")
	if r := plan(hot, 0); !r.Feasible || r.Classes[0].DataChunks != 4 || r.Classes[0].Predicted.Latency == nil || r.Files[0].Name != "swift.conf" {
		t.Errorf("%+v", r)
	}
	if r := plan(hot+"  code: {totalChunks: 7}\n", 1); r.Feasible || !strings.Contains(r.Refused, "6 devices") || r.Files != nil {
		t.Errorf("%+v", r)
	}
}
