package alerts

import (
	"bytes"
	"flag"
	"os"
	"strings"
	"testing"
)

var update = flag.Bool("update", false, "rewrite the files in config/monitoring")

func TestGeneratedFilesAreCurrent(t *testing.T) {
	for name, generate := range map[string]func() ([]byte, error){
		"rules.yaml":     func() ([]byte, error) { return RuleFile(Scope{}) },
		"dashboard.json": dashboard,
	} {
		path := "../../../config/monitoring/" + name
		want, err := generate()
		if err == nil && *update {
			err = os.WriteFile(path, want, 0o644)
		}
		if err != nil {
			t.Fatal(err)
		}
		if got, err := os.ReadFile(path); err != nil || !bytes.Equal(got, want) {
			t.Errorf("%s is out of date: run go test ./internal/loop/alerts -update (%v)", name, err)
		}
	}
}

func TestEveryAlertHasARunbookSection(t *testing.T) {
	text, err := os.ReadFile("../../../docs/runbook.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, group := range Groups(Scope{}) {
		for _, rule := range group.Rules {
			if !bytes.Contains(text, []byte("\n## "+rule.Alert+"\n")) {
				t.Errorf("the runbook has no section %s", rule.Alert)
			}
		}
	}
}

func TestScopeIsOnEverySelector(t *testing.T) {
	for _, group := range Groups(Scope{"prod", `a"b`}) {
		for _, rule := range group.Rules {
			if metrics, scoped := strings.Count(rule.Expr, "kofn_"), strings.Count(rule.Expr, `{namespace="prod", store="a\"b"`); metrics != scoped {
				t.Errorf("%s names %d metrics, and %d are scoped:\n%s", rule.Alert, metrics, scoped, rule.Expr)
			}
		}
	}
}
