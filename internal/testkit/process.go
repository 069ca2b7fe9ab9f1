package testkit

import (
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/kofn-io/kofn/test/expect"
)

// A Process is a server that runs until it is stopped or its test ends.
type Process struct {
	t      testing.TB
	cmd    *exec.Cmd
	output transcript
	stop   sync.Once

	exited chan struct{}
	err    error // It is set before exited is closed.
}

// Launch starts a command, and logs what it printed if the test fails.
func Launch(t testing.TB, cmd *exec.Cmd) *Process {
	t.Helper()
	p := &Process{t: t, cmd: cmd, exited: make(chan struct{})}
	cmd.Stdout, cmd.Stderr, cmd.WaitDelay = &p.output, &p.output, time.Minute
	expect.NoError(t, cmd.Start())
	go func() {
		defer close(p.exited)
		p.err = cmd.Wait()
	}()
	t.Cleanup(func() {
		if p.Stop(); strings.Contains(p.Output(), SecretKey) {
			t.Errorf("%s showed the secret key", p.name())
		}
		if t.Failed() {
			t.Logf("%s said:\n%s", p.name(), p.Output())
		}
	})
	return p
}

func (p *Process) name() string { return filepath.Base(p.cmd.Path) }

// Output returns all that the process has printed so far.
func (p *Process) Output() string { return p.output.String() }

// Signal sends a signal to the process.
func (p *Process) Signal(signal syscall.Signal) { expect.NoError(p.t, p.cmd.Process.Signal(signal)) }

// Stop asks the process to end, and fails the test unless it does so cleanly.
func (p *Process) Stop() { p.end(syscall.SIGTERM) }

// Kill ends the process as a crash would.
func (p *Process) Kill() { p.end(syscall.SIGKILL) }

func (p *Process) end(signal syscall.Signal) {
	p.stop.Do(func() {
		_ = p.cmd.Process.Signal(signal) // If it has exited already, err says how.
		stuck := time.AfterFunc(expect.Patience, func() { _ = p.cmd.Process.Kill() })
		defer stuck.Stop()
		if <-p.exited; p.err != nil && signal == syscall.SIGTERM {
			p.t.Errorf("%s did not stop cleanly: %v", p.name(), p.err)
		}
	})
}

// Eventually is like [expect.Eventually], but gives up as soon as the process exits.
func (p *Process) Eventually(what string, done func() bool) {
	p.t.Helper()
	expect.Eventually(p.t, what, func() bool {
		select {
		case <-p.exited:
			p.t.Fatalf("%s exited (%v) before %s", p.name(), p.err, what)
		default:
		}
		return done()
	})
}

type transcript struct {
	mu   sync.Mutex
	text strings.Builder
}

func (t *transcript) Write(p []byte) (int, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.text.Write(p)
}

func (t *transcript) String() string {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.text.String()
}
