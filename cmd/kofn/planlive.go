package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/kofn-io/kofn/internal/cli/plan/sizing"
	"github.com/kofn-io/kofn/internal/cli/plan/whatif"
	"github.com/kofn-io/kofn/internal/input/manifest"
)

// liveFlags are those of "kofn plan --from-cluster".
type liveFlags struct {
	enabled bool
	source  sourceFlags
}

func (f *liveFlags) addFlags(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&f.enabled, "from-cluster", false, "plan a running store from its measurements, with the changes in -f")
	f.source.addFlags(cmd)
	completeStore := cmd.ValidArgsFunction
	cmd.ValidArgsFunction = func(cmd *cobra.Command, args []string, prefix string) ([]cobra.Completion, cobra.ShellCompDirective) {
		if !f.enabled {
			return cobra.NoFileCompletions(cmd, args, prefix)
		}
		return completeStore(cmd, args, prefix)
	}
}

// checkArgs allows the name of a store only with --from-cluster.
func (f *liveFlags) checkArgs(cmd *cobra.Command, args []string) error {
	if f.enabled {
		return cobra.MaximumNArgs(1)(cmd, args)
	}
	if len(args) > 0 {
		return fmt.Errorf("%q is not expected: a file goes after -f, and the name of a store needs --from-cluster", args[0])
	}
	return nil
}

func (f *liveFlags) check() error {
	if !f.enabled && (f.source.forCluster() || f.source.forDev()) {
		return errors.New("--kubeconfig, --context, --namespace, --admin and --dir say where to find a running store, and need --from-cluster")
	}
	return f.source.check()
}

// ask reads the running store, and applies the changes to a copy. As with kubectl,
// a namespace in the file counts if the flags give none.
func (f *liveFlags) ask(cmd *cobra.Command, args []string, changes *manifest.Set) (*whatif.Question, error) {
	if f.source.namespace == "" && !f.source.forDev() {
		f.source.namespace = changes.Namespace()
	}
	source, err := f.source.open()
	if err != nil {
		return nil, err
	}
	snapshot, err := source.Read(cmd.Context())
	if err != nil {
		return nil, err
	}
	return whatif.Ask(snapshot, storeName(args), changes)
}

func (f *planFlags) runFromCluster(cmd *cobra.Command, args []string, changes *manifest.Set, options sizing.Options) error {
	question, err := f.live.ask(cmd, args, changes)
	if err != nil {
		return badInput(cmd, err)
	}
	return f.present(cmd, options, func(options sizing.Options) (planned, error) {
		answer, err := question.Answer(cmd.Context(), options)
		if err != nil {
			return planned{}, err
		}
		return planned{
			title: "a running store", stores: []sizing.Store{answer.Store},
			json: struct {
				manifest.List
				WhatIf whatif.Summary `json:"whatIf"`
			}{answer.Store.List(), answer.Summary},
		}, nil
	})
}
