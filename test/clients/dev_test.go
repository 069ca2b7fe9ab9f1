//go:build clients

package clients

import (
	"crypto/tls"
	"crypto/x509"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/credentials"
	"github.com/aws/aws-sdk-go-v2/service/s3"

	"github.com/kofn-io/kofn/internal/testkit"
	"github.com/kofn-io/kofn/test/expect"
)

func TestMain(m *testing.M) { testkit.Main(m) }

// store is a running kofn dev.
type store struct {
	*testkit.Dev
	caFile string // "" without TLS
	http   *http.Client
}

// startStore runs kofn dev until the test ends, and returns once it is ready.
func startStore(t testing.TB, secure bool, flags ...string) *store {
	t.Helper()
	yaml, err := os.ReadFile("testdata/store.yaml")
	expect.NoError(t, err)
	transport := new(http.Transport)
	t.Cleanup(transport.CloseIdleConnections)
	s := &store{Dev: testkit.NewDev(t, string(yaml)), http: &http.Client{Transport: transport}}
	if secure {
		tlsDir := testkit.TLSDir(t)
		s.caFile, flags = filepath.Join(tlsDir, "ca.crt"), append(flags, "--s3-tls-dir", tlsDir)
		transport.TLSClientConfig = &tls.Config{RootCAs: x509.NewCertPool()}
		transport.TLSClientConfig.RootCAs.AppendCertsFromPEM(expect.Value(os.ReadFile(s.caFile)))
	}
	s.Start(flags...)
	return s
}

// host returns the S3 endpoint as host:port.
func (s *store) host() string { return s.S3[strings.LastIndex(s.S3, "/")+1:] }

// sdk has the checksum settings that config.LoadDefaultConfig gives.
func (s *store) sdk() *s3.Client {
	return s3.New(s3.Options{
		BaseEndpoint:               &s.S3,
		Region:                     "us-east-1",
		Credentials:                credentials.NewStaticCredentialsProvider(testkit.AccessKey, testkit.SecretKey, ""),
		HTTPClient:                 s.http,
		RequestChecksumCalculation: aws.RequestChecksumCalculationWhenSupported,
		ResponseChecksumValidation: aws.ResponseChecksumValidationWhenSupported,
	})
}

// command returns a function that runs one of Debian's programs with some
// arguments fixed, and returns its output. PATH may hold another build.
func (s *store) command(t *testing.T, name string, env []string, fixed ...string) func(...string) string {
	home := t.TempDir()
	env = append(env, "HOME="+home, "PATH=/usr/bin:/bin", "LC_ALL=C.UTF-8", "AWS_EC2_METADATA_DISABLED=true",
		"AWS_ACCESS_KEY_ID="+testkit.AccessKey, "AWS_SECRET_ACCESS_KEY="+testkit.SecretKey, "AWS_DEFAULT_REGION=us-east-1")
	if s.caFile != "" {
		env = append(env, "SSL_CERT_FILE="+s.caFile)
	}
	return func(args ...string) string {
		t.Helper()
		cmd := exec.CommandContext(t.Context(), "/usr/bin/"+name, slices.Concat(fixed, args)...)
		cmd.Env, cmd.Dir = env, home
		out, err := cmd.CombinedOutput()
		if err != nil {
			t.Fatalf("%s %q: %v\n%s", name, args, err, out)
		}
		return string(out)
	}
}
