package faults

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/kofn-io/kofn/internal/testkit"
	"github.com/kofn-io/kofn/test/expect"
)

const loopback = "127.0.0.1:0"

func TestMain(m *testing.M) { testkit.Main(m) }

// A process is one role, across its restarts. One goroutine at a time controls it.
type process struct {
	t         *testing.T
	name, dir string
	// binary is empty for the ordinary one.
	binary string
	// args is called for each start, and listening with each new address.
	args      func() []string
	listening func(address string)

	at     atomic.Pointer[addresses]
	cmd    *exec.Cmd
	exited chan struct{}
	// ending is set once the test has sent a fatal signal.
	ending atomic.Bool
}

type addresses struct{ Listen, Admin string }

func newProcess(t *testing.T, root, name string) *process {
	p := &process{t: t, name: name, dir: filepath.Join(root, name), listening: func(string) {}}
	t.Cleanup(func() {
		if p.end(syscall.SIGKILL); t.Failed() {
			text, _ := os.ReadFile(p.dir + ".log")
			t.Logf("the end of the log of %s:\n%s", name, text[max(len(text)-2000, 0):])
		}
	})
	return p
}

// start returns once the role listens.
func (p *process) start() error {
	log, err := os.OpenFile(p.dir+".log", os.O_CREATE|os.O_APPEND|os.O_WRONLY, 0o600)
	if err != nil {
		return err
	}
	defer log.Close()
	// A supervised role stops when its input ends, so none outlives the test.
	cmd := testkit.Command(context.Background(), append(p.args(), "--admin="+loopback, "--supervised")...)
	cmd.Path, cmd.Stderr = cmp.Or(p.binary, cmd.Path), log
	_, inErr := cmd.StdinPipe()
	stdout, outErr := cmd.StdoutPipe()
	if err := errors.Join(inErr, outErr, cmd.Start()); err != nil {
		return err
	}
	p.cmd, p.exited = cmd, make(chan struct{})
	p.ending.Store(false)
	stuck := time.AfterFunc(expect.Patience, func() { _ = cmd.Process.Kill() })
	defer stuck.Stop()
	var at addresses
	err = json.NewDecoder(stdout).Decode(&at)
	go func() {
		defer close(p.exited)
		if err := cmd.Wait(); !p.ending.Load() {
			p.t.Errorf("%s exited by itself: %v", p.name, err)
		}
	}()
	if err != nil {
		return fmt.Errorf("%s did not start: %w", p.name, err)
	}
	p.at.Store(&at)
	p.listening(at.Listen)
	return nil
}

func (p *process) signal(s syscall.Signal) { _ = p.cmd.Process.Signal(s) } // An exit is reported where it is noticed.

// end sends a signal, and waits for the process to exit.
func (p *process) end(s syscall.Signal) {
	if p.cmd != nil {
		p.ending.Store(true)
		p.listening("") // Its port may now go to anyone.
		p.at.Store(nil)
		p.signal(s)
		<-p.exited
		p.cmd = nil
	}
}

// page returns one of the admin port.
func (p *process) page(path string) (string, error) {
	return testkit.Get("http://" + p.at.Load().Admin + path)
}

func (p *process) waitReady() error {
	return expect.Retry(p.t.Context(), func() error { _, err := p.page("/readyz"); return err })
}

// each calls do for all processes at once.
func each(processes []*process, do func(*process) error) error {
	errs := make([]error, len(processes))
	var all sync.WaitGroup
	for i, p := range processes {
		all.Go(func() { errs[i] = do(p) })
	}
	all.Wait()
	return errors.Join(errs...)
}
