package pki

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"io"
	"net"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/kofn-io/kofn/test/expect"
)

const day = 24 * time.Hour

func ensure(t *testing.T, old Bundle, now time.Time, hosts ...string) Bundle {
	t.Helper()
	b, changed, err := Ensure(old, hosts, now)
	if err != nil {
		t.Fatal(err)
	}
	if changed == reflect.DeepEqual(old, b) {
		t.Fatalf("changed = %v, which is not what happened", changed)
	}
	return b
}

func write(t *testing.T, b Bundle, dir string) string {
	t.Helper()
	if err := b.WriteDir(dir); err != nil {
		t.Fatal(err)
	}
	return dir
}

func verify(leaf, root Bundle, host string, now time.Time) error {
	_, err := expect.Value(tls.X509KeyPair(leaf.Cert, leaf.Key)).Leaf.Verify(x509.VerifyOptions{
		Roots: expect.Value(parseRoots(root.CACert)), DNSName: host, CurrentTime: now,
	})
	return err
}

// handshake returns the certificates that the client and the server presented.
func handshake(t *testing.T, client, server *tls.Config) (ofClient, ofServer []byte, err error) {
	t.Helper()
	listener := expect.Value(new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0"))
	defer listener.Close()
	c := tls.Client(expect.Value(new(net.Dialer).DialContext(t.Context(), "tcp", listener.Addr().String())), client)
	defer c.Close()
	s := tls.Server(expect.Value(listener.Accept()), server)
	served := make(chan error)
	go func() { served <- errors.Join(s.HandshakeContext(t.Context()), s.Close()) }()
	_, err = io.ReadAll(c)
	if err := errors.Join(err, <-served); err != nil {
		return nil, nil, err
	}
	return s.ConnectionState().PeerCertificates[0].Raw, c.ConnectionState().PeerCertificates[0].Raw, nil
}

func TestEnsureRenewsOnlyWhatIsDue(t *testing.T) {
	start := time.Now()
	hosts := []string{"*.index.example", "127.0.0.1"}
	old := ensure(t, Bundle{}, start, hosts...)
	for _, test := range []struct {
		name             string
		after            time.Duration
		extraHost        string
		newLeaf, newRoot bool
	}{
		{name: "nothing is due", after: 200 * day},
		{name: "a new name", extraHost: "other.example", newLeaf: true},
		{name: "a new address", extraHost: "::1", newLeaf: true},
		{name: "an old leaf", after: 300 * day, newLeaf: true},
		{name: "an old root", after: 8 * 365 * day, newLeaf: true, newRoot: true},
	} {
		t.Run(test.name, func(t *testing.T) {
			now, extra := start.Add(test.after), strings.Fields(test.extraHost)
			b := ensure(t, old, now, append(extra, hosts...)...)
			if got := !bytes.Equal(b.Cert, old.Cert); got != test.newLeaf {
				t.Errorf("new leaf = %v", got)
			}
			if got := !bytes.Equal(b.CACert, old.CACert); got != test.newRoot {
				t.Errorf("new root = %v", got)
			}
			for _, host := range append(extra, ServerName, "a.index.example", "127.0.0.1") {
				if err := errors.Join(verify(b, b, host, now), verify(b, old, host, now)); err != nil {
					t.Errorf("%s: %v", host, err)
				}
			}
		})
	}
}

func TestDamage(t *testing.T) {
	now := time.Now()
	good := ensure(t, Bundle{}, now)
	b := good
	b.Key = []byte("rubbish")
	if err := verify(ensure(t, b, now), good, ServerName, now); err != nil {
		t.Errorf("a damaged leaf was not replaced: %v", err)
	}
	b = good
	b.CAKey = nil
	if _, changed, err := Ensure(b, nil, now); err == nil || changed {
		t.Errorf("a damaged authority: changed = %v, err = %v", changed, err)
	}
	if _, err := ServerConfig(t.TempDir()); err == nil || !strings.Contains(err.Error(), CACertFile) {
		t.Errorf("an empty directory: %v", err)
	}
}

func TestDirRoundTrip(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "tls")
	b := ensure(t, expect.Value(ReadDir(dir)), time.Now())
	if got := expect.Value(ReadDir(write(t, b, dir))); !reflect.DeepEqual(got, b) {
		t.Error("the bundle read differs from the one written")
	}
	if mode := expect.Value(os.Stat(filepath.Join(dir, CAKeyFile))).Mode().Perm(); mode != 0o600 {
		t.Errorf("the authority's key has mode %v", mode)
	}
}

func TestOnlyTheSameStoreIsAdmitted(t *testing.T) {
	ours, theirs := ensure(t, Bundle{}, time.Now()), ensure(t, Bundle{}, time.Now())
	server := expect.Value(ServerConfig(write(t, ours, t.TempDir())))
	if _, _, err := handshake(t, expect.Value(ours.ClientConfig()), server); err != nil {
		t.Errorf("our client: %v", err)
	}
	anonymous := expect.Value(ours.ClientConfig())
	anonymous.Certificates = nil
	for name, client := range map[string]*tls.Config{
		"no certificate":       anonymous,
		"another store's leaf": expect.Value(Bundle{CACert: ours.CACert, Cert: theirs.Cert, Key: theirs.Key}.ClientConfig()),
		"another store's root": expect.Value(Bundle{CACert: theirs.CACert, Cert: ours.Cert, Key: ours.Key}.ClientConfig()),
	} {
		if _, _, err := handshake(t, client, server); err == nil {
			t.Errorf("a client with %s connected", name)
		}
	}
}

func TestRenewalNeedsNoRestart(t *testing.T) {
	old := ensure(t, Bundle{}, time.Now())
	dir := write(t, old, t.TempDir())
	client, server := expect.Value(ClientConfig(dir)), expect.Value(ServerConfig(dir))
	renewed := ensure(t, old, time.Now(), "new.example")
	halfway := old
	halfway.Key = renewed.Key
	for _, step := range []struct{ onDisk, want Bundle }{{halfway, old}, {renewed, renewed}} {
		write(t, step.onDisk, dir)
		ofClient, ofServer, err := handshake(t, client, server)
		if err != nil {
			t.Fatal(err)
		}
		want := expect.Value(tls.X509KeyPair(step.want.Cert, step.want.Key)).Leaf.Raw
		if !bytes.Equal(ofClient, want) || !bytes.Equal(ofServer, want) {
			t.Error("the wrong leaf was presented")
		}
	}
}
