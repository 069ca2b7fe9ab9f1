package testpostgres

import (
	"bytes"
	"fmt"
	"net"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"syscall"
	"testing"

	"github.com/kofn-io/kofn/test/expect"
)

// nobody runs the programs for root, which they refuse to be.
const nobody = 65534

// A process is a server with a directory and a port of its own.
type process struct {
	t    testing.TB
	dir  string
	port int
	stop func()
}

func newProcess(t testing.TB) *process {
	// Others cannot enter the test's own directory, whose path can also be too long for a socket.
	p := &process{t: t, dir: expect.Value(os.MkdirTemp("", "pg"))}
	t.Cleanup(func() { expect.NoError(t, os.RemoveAll(p.dir)) })
	p.own(p.dir)
	return p
}

// Address is where the server listens, as host:port.
func (p *process) Address() string { return fmt.Sprint("127.0.0.1:", p.port) }

// URI is that of the user's database.
func (p *process) URI() string { return URIAt(p.Address()) }

// URIAt is that of the user's database, by way of some address.
func URIAt(address string) string {
	return fmt.Sprintf("postgres://%s@%s/app", url.UserPassword("app", Password), address)
}

func (p *process) own(path string) {
	if os.Geteuid() == 0 {
		expect.NoError(p.t, os.Chown(path, nobody, nobody))
	}
}

func (p *process) write(name, text string) {
	path := filepath.Join(p.dir, name)
	expect.NoError(p.t, os.WriteFile(path, []byte(text), 0o600))
	p.own(path)
}

// command finds a program on the path, or where Debian puts it.
func (p *process) command(name string, args ...string) *exec.Cmd {
	places := append(expect.Value(filepath.Glob("/usr/lib/postgresql/*/bin/"+name)), "/usr/sbin/"+name, name)
	for _, place := range slices.Backward(places) {
		if path, err := exec.LookPath(place); err == nil {
			cmd := exec.Command(path, args...)
			if cmd.Dir, cmd.Env, cmd.SysProcAttr = p.dir, []string{"LC_ALL=C"}, attributes(); os.Geteuid() == 0 {
				cmd.SysProcAttr.Credential = &syscall.Credential{Uid: nobody, Gid: nobody}
			}
			return cmd
		}
	}
	p.t.Fatalf("%s is not installed; Debian has it in the package postgresql or pgbouncer", name)
	return nil
}

func (p *process) run(name string, args ...string) {
	if output, err := p.command(name, args...).CombinedOutput(); err != nil {
		p.t.Fatalf("%s: %v\n%s", name, err, output)
	}
}

// start takes another port if some other program got the free one first.
func (p *process) start(name string, args func() []string, ready func() error) {
	for {
		listener := expect.Value(new(net.ListenConfig).Listen(p.t.Context(), "tcp", "127.0.0.1:0"))
		p.port = listener.Addr().(*net.TCPAddr).Port
		expect.NoError(p.t, listener.Close())

		cmd, output, ended := p.command(name, args()...), new(bytes.Buffer), make(chan struct{})
		cmd.Stdout, cmd.Stderr = output, output
		expect.NoError(p.t, cmd.Start())
		go func() { _ = cmd.Wait(); close(ended) }()
		p.stop = func() { _ = cmd.Process.Signal(syscall.SIGQUIT); <-ended }
		p.t.Cleanup(p.stop)
		var failed bool
		expect.Success(p.t, func() error {
			select {
			case <-ended:
				failed = true
				return nil
			default:
				return ready()
			}
		})
		if !failed {
			return
		}
		if !bytes.Contains(output.Bytes(), []byte("in use")) {
			p.t.Fatalf("%s ended:\n%s", name, output)
		}
	}
}
