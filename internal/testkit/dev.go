package testkit

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/cli/live"
	"github.com/kofn-io/kofn/internal/run/dev"
	"github.com/kofn-io/kofn/internal/run/s3load"
	"github.com/kofn-io/kofn/test/expect"
)

// A Dev is a directory and a file, and the kofn dev that runs on them.
type Dev struct {
	Dir, File string
	// Process and Endpoints are those of the latest Start.
	*Process
	dev.Endpoints

	t testing.TB
}

// NewDev returns a store that has not been started.
func NewDev(t testing.TB, yaml string) *Dev {
	d := &Dev{t: t, Dir: t.TempDir(), File: filepath.Join(t.TempDir(), "store.yaml")}
	d.Edit(yaml)
	return d
}

// Edit replaces the store's file.
func (d *Dev) Edit(yaml string) {
	d.t.Helper()
	expect.NoError(d.t, os.WriteFile(d.File+".new", []byte(yaml), 0o600))
	expect.NoError(d.t, os.Rename(d.File+".new", d.File))
}

// Command returns the command that Start runs.
func (d *Dev) Command(flags ...string) *exec.Cmd {
	return Command(context.Background(), append([]string{"dev", "-f", d.File, "--dir", d.Dir, "--listen", "127.0.0.1:0", "--admin", "127.0.0.1:0"}, flags...)...)
}

// Start returns once the store is ready.
func (d *Dev) Start(flags ...string) {
	d.t.Helper()
	d.StartUnready(flags...)
	d.Eventually("kofn dev is ready", func() bool { return d.Page("/readyz") == "ok\n" })
}

// StartUnready returns once the store's roles listen.
func (d *Dev) StartUnready(flags ...string) {
	d.t.Helper()
	endpoints := filepath.Join(d.Dir, "endpoints.json")
	expect.NoError(d.t, os.RemoveAll(endpoints))
	process := Launch(d.t, d.Command(flags...))
	d.Process, d.Endpoints = process, dev.Endpoints{}
	d.t.Cleanup(func() {
		if d.t.Failed() && d.Process == process {
			d.t.Logf("the status is:\n%s", d.Page("/status"))
		}
	})
	d.Eventually("kofn dev listens", func() bool {
		text, err := os.ReadFile(endpoints)
		return err == nil && json.Unmarshal(text, &d.Endpoints) == nil
	})
}

// SignalRole sends a signal to one role of a store that was started with --processes.
func (d *Dev) SignalRole(role string, signal syscall.Signal) {
	d.t.Helper()
	if d.PIDs[role] <= 0 {
		d.t.Fatalf("%s has no process", role)
	}
	expect.NoError(d.t, syscall.Kill(d.PIDs[role], signal))
}

// Target says how to reach a bucket.
func (d *Dev) Target(bucket string) s3load.Target {
	return s3load.Target{Endpoint: d.S3, AccessKey: AccessKey, SecretKey: SecretKey, Bucket: bucket}
}

// Page returns a page of the admin port, or "" if it is not served.
func (d *Dev) Page(path string) string {
	text, _ := Get(d.Admin + path)
	return text
}

// Status returns the objects of /status, the classes by name.
func (d *Dev) Status() (store *v1alpha1.CodedStore, classes map[string]*v1alpha1.CodedStorageClass) {
	d.t.Helper()
	snapshot, err := live.Dev(func() (string, error) { return d.Admin, nil }).Read(d.t.Context())
	expect.NoError(d.t, err)
	classes = map[string]*v1alpha1.CodedStorageClass{}
	for _, class := range snapshot.Classes {
		classes[class.Name] = class
	}
	return snapshot.Stores[0], classes
}

// Class returns one class of /status.
func (d *Dev) Class(name string) *v1alpha1.CodedStorageClass {
	d.t.Helper()
	_, classes := d.Status()
	if classes[name] == nil {
		d.t.Fatalf("the status has no class %s", name)
	}
	return classes[name]
}

// Await returns a class once a condition has the given value for the given generation.
func (d *Dev) Await(name string, generation int64, condition string, want metav1.ConditionStatus) (class *v1alpha1.CodedStorageClass) {
	d.t.Helper()
	d.Eventually(fmt.Sprintf("%s has %s=%s at generation %d", name, condition, want, generation), func() bool {
		class = d.Class(name)
		c := meta.FindStatusCondition(class.Status.Conditions, condition)
		return c != nil && c.Status == want && c.ObservedGeneration == generation
	})
	return class
}
