// Package testapi runs a real kube-apiserver and etcd for tests, with kofn's
// CRDs installed. It runs no pods, controllers or garbage collector.
package testapi

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/go-logr/logr"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	apiruntime "k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/util/yaml"
	clientgoscheme "k8s.io/client-go/kubernetes/scheme"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/envtest"
	"sigs.k8s.io/controller-runtime/pkg/log"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/test/expect"
)

// Server is a running API server.
type Server struct {
	*envtest.Environment

	// Client has every right, reads no cache, and refuses unknown fields as kubectl does.
	Client client.Client
}

// Path returns the path of a file of the repository.
func Path(name string) string {
	_, file, _, _ := runtime.Caller(0)
	return filepath.Join(filepath.Dir(file), "..", "..", "..", name)
}

// Start runs the programs in $KUBEBUILDER_ASSETS, or else those that "make envtest" builds.
func Start() (*Server, error) {
	log.SetLogger(logr.Discard())
	scheme := apiruntime.NewScheme()
	if err := errors.Join(clientgoscheme.AddToScheme(scheme), v1alpha1.AddToScheme(scheme)); err != nil {
		return nil, err
	}
	s := &Server{Environment: &envtest.Environment{
		BinaryAssetsDirectory:    Path("bin/envtest"),
		UseExistingCluster:       new(false),
		CRDDirectoryPaths:        []string{Path("config/crd/bases")},
		CRDInstallOptions:        envtest.CRDInstallOptions{MaxTime: expect.Patience},
		ErrorIfCRDPathMissing:    true,
		ControlPlaneStartTimeout: expect.Patience,
		ControlPlaneStopTimeout:  expect.Patience,
	}}
	// Left to itself the server looks for a default route, which a sandbox lacks.
	s.ControlPlane.GetAPIServer().Configure().Set("advertise-address", "127.0.0.1").Set("endpoint-reconciler-type", "none")
	config, err := s.Start()
	if err != nil {
		return nil, errors.Join(fmt.Errorf(`starting kube-apiserver and etcd, which "make envtest" builds: %w`, err), s.Stop())
	}
	if s.Client, err = client.New(config, client.Options{Scheme: scheme, FieldValidation: metav1.FieldValidationStrict}); err != nil {
		return nil, errors.Join(err, s.Stop())
	}
	return s, nil
}

// Namespace makes a namespace that no other test uses.
func (s *Server) Namespace(t testing.TB) string {
	t.Helper()
	namespace := &corev1.Namespace{ObjectMeta: metav1.ObjectMeta{
		GenerateName: "test-",
		Labels:       map[string]string{"pod-security.kubernetes.io/enforce": "restricted"},
	}}
	if err := s.Client.Create(t.Context(), namespace); err != nil {
		t.Fatal(err)
	}
	return namespace.Name
}

// Parse returns the objects in YAML documents, as kubectl would send them.
func Parse(documents string) ([]*unstructured.Unstructured, error) {
	var objects []*unstructured.Unstructured
	reader := yaml.NewYAMLReader(bufio.NewReader(strings.NewReader(documents)))
	for {
		document, err := reader.Read()
		if errors.Is(err, io.EOF) {
			return objects, nil
		}
		object := new(unstructured.Unstructured)
		if err := errors.Join(err, yaml.Unmarshal(document, &object.Object)); err != nil {
			return nil, err
		}
		if len(object.Object) > 0 {
			objects = append(objects, object)
		}
	}
}

// ParseFile is Parse for a file of the repository.
func ParseFile(name string) ([]*unstructured.Unstructured, error) {
	documents, err := os.ReadFile(Path(name))
	if err != nil {
		return nil, err
	}
	return Parse(string(documents))
}
