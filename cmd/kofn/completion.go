package main

import (
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/kofn-io/kofn/pkg/latencymodel"
	"github.com/kofn-io/kofn/pkg/scheduler"
)

var laws = []string{"exponential", "constant", "shifted-0.8", "pareto-2.5", "lognormal-0.5", "mixture-0.5-50.5"}

// choices holds what a shell offers for the flags that take one of a few words, by the flag's name.
var choices = map[string][]string{
	"output":      {"text", "json"},
	"disk":        latencymodel.Presets(),
	"unit":        {"ns", "us", "ms", "s"},
	"decimal":     {"point", "comma"},
	"discipline":  {"fcfs", "priority", "preemptive"},
	"policy":      policyNames(),
	"dist":        laws,
	"arrivals":    laws,
	"emulate-law": laws,
}

func policyNames() (names []string) {
	for _, policy := range scheduler.Policies() {
		names = append(names, policy.String())
	}
	return names
}

// addCompletions teaches the shell what the flags and arguments of cmd and its subcommands take.
// Paths are offered only where the help asks for a file or a directory.
func addCompletions(cmd *cobra.Command) {
	cmd.CompletionOptions.SetDefaultShellCompDirective(cobra.ShellCompDirectiveNoFileComp)
	cmd.Flags().VisitAll(func(flag *pflag.Flag) {
		placeholder, _ := pflag.UnquoteUsage(flag)
		complete := completePath(placeholder)
		if words, ok := choices[flag.Name]; ok {
			complete = cobra.FixedCompletions(words, cobra.ShellCompDirectiveNoFileComp)
		}
		if complete != nil {
			_ = cmd.RegisterFlagCompletionFunc(flag.Name, complete) // It fails if the command has its own, which is better.
		}
	})
	if _, argument, _ := strings.Cut(cmd.Use, " "); cmd.ValidArgsFunction == nil {
		cmd.ValidArgsFunction = completePath(argument)
	}
	for _, sub := range cmd.Commands() {
		addCompletions(sub)
	}
}

// completePath returns nil for a placeholder that does not stand for a path.
func completePath(placeholder string) cobra.CompletionFunc {
	switch placeholder {
	case "file", "FILE":
		return cobra.FixedCompletions(nil, cobra.ShellCompDirectiveDefault)
	case "directory", "DIR":
		return cobra.FixedCompletions(nil, cobra.ShellCompDirectiveFilterDirs)
	}
	return nil
}
