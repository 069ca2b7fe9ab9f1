package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"
)

// outputFormat is the -o flag.
type outputFormat struct{ json bool }

func (o *outputFormat) addFlag(cmd *cobra.Command) {
	cmd.Flags().FuncP("output", "o", "`format` of the result: text (default) or json", func(name string) error {
		if name != "text" && name != "json" {
			return errors.New("use text or json")
		}
		o.json = name == "json"
		return nil
	})
}

func printJSON(cmd *cobra.Command, value any) error {
	encoder := json.NewEncoder(cmd.OutOrStdout())
	encoder.SetIndent("", "  ")
	return encoder.Encode(value)
}

var errInterrupted = exitError{code: 130, err: errors.New("interrupted")}

// badInput gives an error exit code 2, unless the user interrupted the command.
func badInput(cmd *cobra.Command, err error) error {
	if cmd.Context().Err() != nil {
		return errInterrupted
	}
	return exitError{code: 2, err: err}
}

// usageArgs makes wrong arguments exit with 2, as wrong flags do.
func usageArgs(check cobra.PositionalArgs) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if err := check(cmd, args); err != nil {
			return exitError{code: 2, err: errors.New(err.Error() + "\nusage: " + cmd.UseLine())}
		}
		return nil
	}
}

// checkDestination finds out before long work that its result could not be saved
// at path, or would replace one of its inputs. An empty path is no destination.
func checkDestination(flag, path string, inputs ...string) error {
	if path == "" {
		return nil
	}
	if dir, err := os.Stat(filepath.Dir(path)); err != nil || !dir.IsDir() {
		return fmt.Errorf("%s: there is no directory %s", flag, filepath.Dir(path))
	}
	if existing, err := os.Stat(path); err == nil {
		if existing.IsDir() {
			return fmt.Errorf("%s: %s is a directory; name a file", flag, path)
		}
		for _, input := range inputs {
			if info, err := os.Stat(input); err == nil && os.SameFile(info, existing) {
				return fmt.Errorf("%s would overwrite the input %s", flag, input)
			}
		}
	}
	return nil
}
