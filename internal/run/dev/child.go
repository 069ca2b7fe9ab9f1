package dev

import (
	"bufio"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io"
	"log/slog"
	"os"
	"os/exec"
	"runtime"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/kofn-io/kofn/internal/run/role"
)

// SupervisedFlag makes a role print its addresses as JSON, log as ChildLogger
// does, and stop when its standard input ends. So no child outlives its parent,
// even one that is killed.
const SupervisedFlag = "supervised"

// killAfter is how long a child has to stop by itself.
const killAfter = 25 * time.Second

// ChildLogger returns the logger of a supervised role. Its parent adds the time.
func ChildLogger(w io.Writer) *slog.Logger {
	return slog.New(slog.NewTextHandler(w, &slog.HandlerOptions{
		Level: slog.LevelWarn,
		ReplaceAttr: func(_ []string, a slog.Attr) slog.Attr {
			if a.Key == slog.TimeKey || a.Key == slog.LevelKey {
				return slog.Attr{}
			}
			return a
		},
	}))
}

// runChild runs a role in a copy of this program until it exits or ctx ends.
func runChild(ctx context.Context, r role.Role, log *slog.Logger, started func(role.Addresses, int)) error {
	self, err := os.Executable()
	if err != nil {
		return err
	}
	cmd := exec.CommandContext(ctx, self, append(role.Args(r), "--"+SupervisedFlag)...)
	if _, ok := r.(*role.Chunk); ok && os.Getenv("GOMAXPROCS") == "" {
		// The nodes share this machine. If each took all cores for its own, they would spend them looking for work.
		cmd.Env = append(os.Environ(), "GOMAXPROCS="+strconv.Itoa(max(runtime.GOMAXPROCS(0)/8, 1)))
	}
	// In a group of its own, Ctrl-C does not reach it, and roles stop in order.
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	stdin, inErr := cmd.StdinPipe()
	stdout, outErr := cmd.StdoutPipe()
	stderr, errErr := cmd.StderrPipe()
	if err := errors.Join(inErr, outErr, errErr); err != nil {
		return err
	}
	cmd.WaitDelay = killAfter
	cmd.Cancel = func() error { return errors.Join(stdin.Close(), cmd.Process.Signal(syscall.SIGCONT)) }
	if err := cmd.Start(); err != nil {
		return err
	}
	var at role.Addresses
	complaints := make(chan error)
	go func() { complaints <- relay(stderr, log) }()
	if json.NewDecoder(stdout).Decode(&at) == nil {
		started(at, cmd.Process.Pid)
	}
	complaint := <-complaints
	return cmp.Or(complaint, cmd.Wait())
}

// relay logs a child's lines until it exits, and returns the error that it exited with, if it printed one.
func relay(stderr io.Reader, log *slog.Logger) error {
	lines := bufio.NewReader(stderr)
	for {
		line, err := lines.ReadString('\n')
		if fatal, ok := strings.CutPrefix(line, "kofn: "); ok {
			rest, _ := io.ReadAll(lines) // Whatever arrived is all that there is to report.
			return errors.New(strings.TrimSpace(fatal + string(rest)))
		}
		if line = strings.TrimSpace(line); line != "" {
			log.Warn(line)
		}
		if err != nil {
			return nil //nolint:nilerr // The pipe ends when the child does.
		}
	}
}
