package main

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/kofn-io/kofn/internal/cli/plan/otherstore"
	"github.com/kofn-io/kofn/internal/cli/progress"
	"github.com/kofn-io/kofn/internal/input/manifest"
	"github.com/kofn-io/kofn/pkg/latencymodel"
)

// otherSystem is the --for flag of "kofn plan". It is empty for kofn itself.
type otherSystem string

func (o *otherSystem) addFlag(cmd *cobra.Command) {
	usage := "plan for another `system`, and print its configuration: " + strings.Join(otherstore.Systems(), ", ")
	cmd.Flags().Func("for", usage, func(name string) error {
		*o = otherSystem(name)
		return otherstore.CheckSystem(name)
	})
	// It fails only for a flag that is missing or already has completions.
	_ = cmd.RegisterFlagCompletionFunc("for", cobra.FixedCompletions(otherstore.Systems(), cobra.ShellCompDirectiveNoFileComp))
}

func (f *planFlags) runForOtherSystem(cmd *cobra.Command, set *manifest.Set, reads []latencymodel.Measurement) error {
	if f.report != "" {
		return badInput(cmd, errors.New("--report charts kofn's own plans, so it does not go with --for"))
	}
	meter := progress.Start(cmd.ErrOrStderr(), "Planning")
	result, err := otherstore.Plan(cmd.Context(), string(f.system), set, reads)
	meter.Stop()
	if err != nil {
		return badInput(cmd, fmt.Errorf("%s: %w", f.source(), err))
	}
	if f.format.json {
		err = printJSON(cmd, result)
	} else {
		_, err = io.WriteString(cmd.OutOrStdout(), result.Text())
	}
	if err != nil {
		return badInput(cmd, err)
	}
	if err := result.Err(); err != nil {
		return exitError{code: 1, err: err}
	}
	return nil
}
