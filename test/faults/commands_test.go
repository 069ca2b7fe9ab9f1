package faults

import (
	"bytes"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	clientv3 "go.etcd.io/etcd/client/v3"
	"go.uber.org/zap"

	"github.com/kofn-io/kofn/internal/run/pki"
	"github.com/kofn-io/kofn/internal/testkit"
	"github.com/kofn-io/kofn/pkg/dataplane/index"
	"github.com/kofn-io/kofn/test/expect"
)

// kofn runs a command, and checks its exit code and that it says something. It returns its standard output.
func kofn(t *testing.T, stdin []byte, code int, says string, args ...string) []byte {
	t.Helper()
	var stdout, stderr bytes.Buffer
	cmd := testkit.Command(t.Context(), args...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = bytes.NewReader(stdin), &stdout, &stderr
	err := cmd.Run()
	if cmd.ProcessState.ExitCode() != code || !strings.Contains(stdout.String()+stderr.String(), says) {
		t.Fatalf("kofn %s: want exit code %d and %q, got %v:\n%s%s", strings.Join(args, " "), code, says, err, &stdout, &stderr)
	}
	return stdout.Bytes()
}

// The gateway, the mover and the control loop are never restarted.
func TestAUserRecoversFromTheLossOfTheIndex(t *testing.T) {
	yaml, err := os.ReadFile("testdata/store.yaml")
	expect.NoError(t, err)
	dev := testkit.NewDev(t, string(yaml))
	dir, ctx := dev.Dir, t.Context()
	kofn(t, nil, 2, "no kofn dev is running", "fsck", "--dir", dir)
	dev.Start("--processes")
	waitForPage := func(path, says string) {
		dev.Eventually(path+" says "+says, func() bool { return strings.Contains(dev.Page(path), says) })
	}
	s3 := func(method, path string, body []byte) []byte {
		answer, err := insist(ctx, &addresses{Listen: strings.TrimPrefix(dev.S3, "http://")}, method, path, body)
		expect.NoError(t, err)
		return answer
	}
	old, recent := bytes.Repeat([]byte("old"), 20_000), bytes.Repeat([]byte("recent"), 20_000)
	s3(http.MethodPut, "", nil)
	s3(http.MethodPut, "/old", old)
	kofn(t, nil, 0, "The store is clean", "fsck", "--dir", dir, "--deep")
	backup := kofn(t, nil, 0, "Saved 1 objects", "backup", "--dir", dir, "-")
	kofn(t, backup, 0, "is whole", "recover", "verify", "-")
	kofn(t, backup, 1, "already holds objects", "recover", "restore", "--dir", dir, "-")
	s3(http.MethodPut, "/recent", recent)

	// kofn dev starts the member again, with nothing.
	dev.SignalRole("index", syscall.SIGSTOP)
	expect.NoError(t, os.RemoveAll(filepath.Join(dir, "index")))
	dev.SignalRole("index", syscall.SIGKILL)
	waitForPage("/status", "ForeignVolume")

	damaged := filepath.Join(t.TempDir(), "damaged")
	expect.NoError(t, os.WriteFile(damaged, backup[:len(backup)-1], 0o600))
	kofn(t, nil, 2, "cut short", "recover", "restore", "--dir", dir, damaged)
	kofn(t, backup, 0, "Restored 1 objects", "recover", "restore", "--dir", dir, "-")
	kofn(t, nil, 1, "3 chunks that no record names", "fsck", "--dir", dir)
	kofn(t, nil, 1, "3 chunks are not in the index", "recover", "release", "--dir", dir)
	kofn(t, nil, 0, "Recovered 1 objects", "recover", "rebuild", "--dir", dir)
	kofn(t, nil, 0, "released", "recover", "release", "--dir", dir)
	kofn(t, nil, 0, "The store is clean", "fsck", "--dir", dir, "--deep")
	if !bytes.Equal(s3(http.MethodGet, "/old", nil), old) || !bytes.Equal(s3(http.MethodGet, "/recent", nil), recent) {
		t.Error("an object came back with wrong bytes")
	}
	s3(http.MethodPut, "/afterwards", old)
	waitForPage("/readyz", "ok")
	waitForPage("/status", "AllChunksPresent")
}

func TestAStoreCanShareAnEtcdThatHasItsOwnAuthority(t *testing.T) {
	const prefix = "/tenants/a/"
	root, ctx, etcdTLS, storeTLS := t.TempDir(), t.Context(), testkit.TLSDir(t), testkit.TLSDir(t)
	start := func(args ...string) *process {
		p := newProcess(t, root, args[0])
		p.args = func() []string { return args }
		expect.NoError(t, p.start())
		return p
	}
	etcd := start("index", "--dir", filepath.Join(root, "etcd"), "--listen", loopback, "--peer-listen", loopback, "--tls-dir", etcdTLS)
	node := start("chunk", "--dir", filepath.Join(root, "chunk"), "--listen", loopback, "--tls-dir", storeTLS)
	endpoint := etcd.at.Load().Listen
	access := []string{"--index", endpoint, "--index-prefix", prefix, "--index-tls-dir", etcdTLS, "--tls-dir", storeTLS}
	gateway := start(append([]string{"gateway", "--listen", loopback}, access...)...)

	config, err := pki.ClientConfig(etcdTLS)
	expect.NoError(t, err)
	x, err := index.Dial(index.Options{Endpoints: []string{endpoint}, TLS: config, Prefix: prefix})
	expect.NoError(t, err)
	defer x.Close()
	expect.Success(t, func() error {
		_, err := x.Publish(ctx, index.Config{
			Threads: 4, Nodes: []index.Node{{Address: node.at.Load().Listen}}, Classes: []index.Class{{Name: "only", Default: true, N: 1, K: 1, Groups: 1}},
		})
		return err
	})
	for _, path := range []string{"", "/key"} {
		_, err := insist(ctx, gateway.at.Load(), http.MethodPut, path, []byte(path))
		expect.NoError(t, err)
	}
	kofn(t, nil, 0, "1 objects in 1 chunks", append([]string{"fsck", "--deep"}, access...)...)
	kofn(t, nil, 0, "Saved 1 objects", append([]string{"backup", filepath.Join(root, "backup")}, access...)...)
	kofn(t, nil, 0, "is whole", "recover", "verify", filepath.Join(root, "backup"))

	client, err := clientv3.New(clientv3.Config{Endpoints: []string{endpoint}, TLS: config, Logger: zap.NewNop()})
	expect.NoError(t, err)
	defer client.Close()
	all, err := client.Get(ctx, "\x00", clientv3.WithFromKey(), clientv3.WithKeysOnly())
	expect.NoError(t, err)
	for _, kv := range all.Kvs {
		if !strings.HasPrefix(string(kv.Key), prefix) {
			t.Errorf("the store wrote %q, outside its prefix", kv.Key)
		}
	}
}
