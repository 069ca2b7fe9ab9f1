//go:build clients

package loop

import (
	"encoding/json"
	"fmt"
	"math"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/kofn-io/kofn/internal/loop/alerts"
	"github.com/kofn-io/kofn/internal/run/s3load"
	"github.com/kofn-io/kofn/internal/testkit"
	"github.com/kofn-io/kofn/internal/testkit/testport"
	"github.com/kofn-io/kofn/test/expect"
	"github.com/kofn-io/kofn/test/testpostgres"
)

const ruleFile = "../../config/monitoring/rules.yaml"

func promtool(t *testing.T, args ...string) {
	t.Helper()
	if out, err := exec.CommandContext(t.Context(), "promtool", args...).CombinedOutput(); err != nil {
		t.Fatalf("promtool %v: %v\n%s", args, err, out)
	}
}

func TestRules(t *testing.T) {
	t.Parallel()
	const cases = "testdata/rules_test.yaml"
	text, err := os.ReadFile(cases)
	expect.NoError(t, err)
	for _, group := range alerts.Groups(alerts.Scope{}) {
		for _, rule := range group.Rules {
			if !strings.Contains(string(text), `labels: 'ALERTS{alertname="`+rule.Alert+`"`) {
				t.Errorf("no case fires %s", rule.Alert)
			}
		}
	}
	promtool(t, "test", "rules", cases)

	// One store's rules, as the operator makes them, pass the same cases.
	dir := t.TempDir()
	scoped, err := json.Marshal(map[string][]alerts.Group{"groups": alerts.Groups(alerts.Scope{Namespace: "ns", Store: "media"})})
	expect.NoError(t, err)
	expect.NoError(t, os.WriteFile(filepath.Join(dir, "rules.yaml"), scoped, 0o600))
	expect.NoError(t, os.WriteFile(filepath.Join(dir, "cases.yaml"), []byte(strings.Replace(string(text), "../"+ruleFile, "rules.yaml", 1)), 0o600))
	promtool(t, "test", "rules", filepath.Join(dir, "cases.yaml"))
}

// startPrometheus scrapes the store every two seconds, with the rule file as it is shipped, and returns a way to query it.
func startPrometheus(t *testing.T, s *store) (query func(string) []float64) {
	dir := t.TempDir()
	rules, err := filepath.Abs(ruleFile)
	expect.NoError(t, err)
	config := filepath.Join(dir, "prometheus.yaml")
	expect.NoError(t, os.WriteFile(config, fmt.Appendf(nil, `
global: {scrape_interval: 2s, evaluation_interval: 1s}
rule_files: [%q]
scrape_configs:
  - job_name: kofn
    static_configs:
      - targets: [%q]
        labels: {namespace: dev, store: media}
`, rules, strings.TrimPrefix(s.Admin, "http://")), 0o600))
	address := testport.Free(t)
	testkit.Launch(t, exec.Command("prometheus", "--config.file", config, "--storage.tsdb.path", filepath.Join(dir, "data"), "--web.listen-address", address))

	ask := func(expr string) (values []float64, err error) {
		var answer struct {
			Data struct{ Result []struct{ Value [2]any } }
		}
		text, err := testkit.Get("http://" + address + "/api/v1/query?query=" + url.QueryEscape(expr))
		if err == nil {
			err = json.Unmarshal([]byte(text), &answer)
		}
		for _, series := range answer.Data.Result {
			if value, err := strconv.ParseFloat(fmt.Sprint(series.Value[1]), 64); err == nil && !math.IsNaN(value) {
				values = append(values, value)
			}
		}
		return values, err
	}
	expect.Eventually(t, "Prometheus has scraped the store", func() bool { values, _ := ask("kofn_class_slo_budget_ratio"); return len(values) > 0 })
	return func(expr string) []float64 {
		values, err := ask(expr)
		expect.NoError(t, err)
		return values
	}
}

func TestPrometheusFiresAndClears(t *testing.T) {
	t.Parallel()
	// The store is paused, so that only the load changes. Thirty reads a second never wait a second for these disks, and 200 clients always do.
	s := start(t, spec{nodes: 4, paused: true, classes: []class{{name: "hot", rate: 10, size: 32 << 10, percentile: 99, slo: time.Second, n: 4, k: 2}}},
		"--emulate-slowdown", "4")
	s.fill(1 << 20)
	// A store whose index has just moved has the series of both engines.
	urlFile := filepath.Join(t.TempDir(), "url")
	expect.NoError(t, os.WriteFile(urlFile, []byte(testpostgres.Start(t).URI()), 0o600))
	expect.Value(testkit.Command(t.Context(), "migrate", "--dir", s.Dir, "--to-url-file", urlFile).Output())
	query := startPrometheus(t, s)
	firing := func() bool {
		return len(query(`ALERTS{alertname="KofnSLOFastBurn", alertstate="firing", class="hot"}`)) > 0
	}

	s.read("hot", s3load.Shape{Rate: 30})
	expect.Eventually(t, "reads are counted", func() bool { return len(query(`increase(kofn_gateway_reads_total[1m]) > 100`)) > 0 })
	if firing() {
		t.Fatal("the alert fires under a light load")
	}
	checkSeries(t, query)
	began, overload := time.Now(), s.read("hot", s3load.Shape{Clients: 200})
	expect.Eventually(t, "the alert fires", firing)
	t.Logf("the alert fired after %v of overload", time.Since(began).Round(time.Second))
	overload()
	began = time.Now()
	s.read("hot", s3load.Shape{Clients: 5})
	expect.Eventually(t, "the alert clears", func() bool { return !firing() })
	t.Logf("it cleared %v later", time.Since(began).Round(time.Second))
}

// checkSeries needs a load that the disks can bear: of a saturated store the model predicts nothing.
func checkSeries(t *testing.T, query func(string) []float64) {
	variables := strings.NewReplacer("$namespace", "dev", "$store", "media", "$__rate_interval", "1m")
	var dashboard struct {
		Panels []struct{ Targets []struct{ Expr string } }
	}
	expect.NoError(t, json.Unmarshal(expect.Value(os.ReadFile(filepath.Join(filepath.Dir(ruleFile), "dashboard.json"))), &dashboard))
	if len(dashboard.Panels) == 0 {
		t.Error("the dashboard has no panels")
	}
	for _, panel := range dashboard.Panels {
		for _, q := range panel.Targets {
			expect.Eventually(t, q.Expr+" returns data", func() bool { return len(query(variables.Replace(q.Expr))) > 0 })
		}
	}
	// A rule that names a metric which nothing exports would pass its promtool cases and never fire.
	for _, group := range alerts.Groups(alerts.Scope{}) {
		for _, rule := range group.Rules {
			for _, metric := range regexp.MustCompile(`kofn_\w+`).FindAllString(rule.Expr, -1) {
				expect.Eventually(t, metric+" has a series", func() bool { return len(query(metric+`{namespace="dev", store="media"}`)) > 0 })
			}
		}
	}
}
