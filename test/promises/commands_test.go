package promises

import (
	"regexp"
	"strings"
	"testing"

	"github.com/kofn-io/kofn/internal/testkit"
	"github.com/kofn-io/kofn/test/expect"
)

var (
	// A flag's line of help has its short and long names, what it takes if anything, and perhaps its default.
	flagLine = regexp.MustCompile(`(?m)^ +(?:(-\w), )?(--[\w-]+)( \S+)?  +.*?(?:\(default ("[^"]*"|[^$ ]+)\))?$`)
	// A shell's completions are a word and its description on each line.
	completionLine = regexp.MustCompile(`(?m)^([a-z][\w-]*)\t`)
)

// commandFacts asks the binary itself for each command, and for its flags and their defaults.
func commandFacts(t *testing.T) (facts []string) {
	ask := func(args ...string) string {
		out, err := testkit.Command(t.Context(), args...).Output()
		expect.NoError(t, err)
		return string(out)
	}
	var visit func(words ...string)
	visit = func(words ...string) {
		command := strings.Join(append([]string{"kofn"}, words...), " ")
		help := ask(append(words, "--help")...)
		_, flags, _ := strings.Cut(help, "\nFlags:\n")
		facts = append(facts, command)
		for _, match := range flagLine.FindAllStringSubmatch(flags, -1) {
			short, flag, takes, byDefault := match[1], command+" "+match[2], match[3], match[4]
			if takes != "" {
				facts = append(facts, flag+" VALUE")
			} else {
				facts = append(facts, flag)
			}
			if short != "" {
				facts = append(facts, flag+" is also "+short)
			}
			if byDefault != "" {
				facts = append(facts, flag+" defaults to "+byDefault)
			}
		}
		if !strings.Contains(help, command+" [command]") {
			return
		}
		for _, match := range completionLine.FindAllStringSubmatch(ask(append(append([]string{"__complete"}, words...), "")...), -1) {
			visit(append(words, match[1])...)
		}
	}
	visit()
	return facts
}

// routeFacts lists the pages that kofn dev, and each role in it, serves on its admin address.
func routeFacts(t *testing.T) (facts []string) {
	d := testkit.NewDev(t, `
apiVersion: kofn.io/v1alpha1
kind: CodedStore
metadata: {name: media}
spec: {nodes: 3}
---
apiVersion: kofn.io/v1alpha1
kind: CodedStorageClass
metadata: {name: hot}
spec: {store: media, workload: {readsPerSecond: 1, objectSize: 1Mi}, slo: {latency: 1s}, code: {dataChunks: 1, totalChunks: 3, groups: 1}}
`)
	d.Start("--profiling")
	d.Roles["dev"] = strings.TrimPrefix(d.Admin, "http://")
	for role, address := range d.Roles {
		for _, route := range []string{"/healthz", "/readyz", "/metrics", "/status", "/debug/pprof/"} {
			if _, err := testkit.Get("http://" + address + route); err == nil {
				facts = append(facts, role+" "+route)
			}
		}
	}
	return facts
}
