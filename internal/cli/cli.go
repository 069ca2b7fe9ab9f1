// Package cli holds what kofn's commands have in common. Beneath it is one package for each
// command, which takes its settings as a struct; cmd/kofn binds those to flags.
// The packages live, progress and servicetimes serve several commands.
package cli

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"golang.org/x/term"
)

// Streams are a command's standard input, output and error.
type Streams struct {
	In       io.Reader
	Out, Err io.Writer
}

// Terminal returns the descriptor of w, if that is a terminal.
func Terminal(w io.Writer) (fd int, ok bool) {
	file, ok := w.(*os.File)
	if !ok {
		return 0, false
	}
	return int(file.Fd()), term.IsTerminal(int(file.Fd()))
}

// PrintJSON writes what -o json shows.
func PrintJSON[T any](w io.Writer, result T) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(result)
}

type exitError struct {
	error
	code int
}

func (e exitError) Unwrap() error { return e.error }

// ExitCode returns the code with which the process ends after an error. It is 1 unless the error says otherwise.
func ExitCode(err error) int {
	if exit, ok := errors.AsType[exitError](err); ok {
		return exit.code
	}
	return 1
}

// ErrInterrupted ends a command that the user interrupted.
var ErrInterrupted error = exitError{errors.New("interrupted"), 130}

// Usage gives an error exit code 2.
func Usage(err error) error { return exitError{err, 2} }

// BadInput is [Usage], unless the user interrupted the command.
func BadInput(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return ErrInterrupted
	}
	return Usage(err)
}

// CheckDestination finds out before long work that its result could not be saved
// at path, or would replace one of its inputs. An empty path is no destination.
func CheckDestination(flag, path string, inputs ...string) error {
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
