package main

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"github.com/kofn-io/kofn/internal/cli"
	"github.com/kofn-io/kofn/internal/cli/buildinfo"
)

// invocation is what a command printed, and how it would have exited.
type invocation struct {
	stdout, message string
	code            int
}

func invoke(t testing.TB, stdin string, args ...string) invocation {
	t.Helper()
	return invokeAs(t, "kofn", stdin, args...)
}

func invokeAs(t testing.TB, program, stdin string, args ...string) invocation {
	t.Helper()
	var stdout, stderr strings.Builder
	root := commandFor(append([]string{program}, args...))
	root.SetIn(strings.NewReader(stdin))
	root.SetOut(&stdout)
	root.SetErr(&stderr)
	err := root.ExecuteContext(t.Context())
	if err == nil {
		return invocation{stdout: stdout.String()}
	}
	return invocation{stdout: stdout.String(), message: err.Error(), code: cli.ExitCode(err)}
}

func TestVersionIsTheSameInEveryForm(t *testing.T) {
	var b buildinfo.Build
	if err := json.Unmarshal([]byte(invoke(t, "", "version", "-o", "json").stdout), &b); err != nil || b != buildinfo.Current(version) {
		t.Errorf("%+v: %v", b, err)
	}
	for _, arg := range []string{"version", "--version"} {
		if got := invoke(t, "", arg); got.stdout != b.String()+"\n" {
			t.Errorf("%s: %+v", arg, got)
		}
	}
}

func TestCompletion(t *testing.T) {
	words := func(words ...string) string {
		return strings.Join(append(words, fmt.Sprint(":", cobra.ShellCompDirectiveNoFileComp)), "\n")
	}
	files, directories := fmt.Sprint(":", cobra.ShellCompDirectiveDefault), fmt.Sprint(":", cobra.ShellCompDirectiveFilterDirs)
	for line, want := range map[string]string{
		"plan -o":         words("text", "json"),
		"chunk --disk":    words("cloud-hdd", "cloud-ssd", "hdd", "hdd-7200", "nvme", "ssd"),
		"simulate --mu":   words(),
		"plan -f":         files,
		"recover restore": files,
		"dev --dir":       directories,
		"probe":           directories,
	} {
		args := append(strings.Fields(line), "")
		if got := invoke(t, "", append([]string{cobra.ShellCompRequestCmd}, args...)...); got.stdout != want+"\n" {
			t.Errorf("%s: got %+v, want %q", line, got, want)
		}
		if got := invokeAs(t, "/bin/"+completerName, "", args...); got.stdout != want+"\n" {
			t.Errorf("kubectl kofn %s: got %+v, want %q", line, got, want)
		}
	}
}

func TestSimulateTakesEveryWordThatCompletionOffers(t *testing.T) {
	for _, flag := range []string{"discipline", "policy", "dist", "arrivals"} {
		for _, word := range choices[flag] {
			if got := invoke(t, "", "simulate", "--n=2", "--mu=3", "--class=k=1,lambda=1", "--requests=1000", "--"+flag, word); got.code != 0 {
				t.Errorf("--%s %s: %s", flag, word, got.message)
			}
		}
	}
}

func TestHelpOfThePluginSaysKubectl(t *testing.T) {
	help := invokeAs(t, "/bin/"+pluginName, "", "plan", "--help").stdout
	if !strings.Contains(help, "Usage:\n  kubectl kofn plan") || strings.Contains(help, "\n  kofn plan") {
		t.Error(help)
	}
}
