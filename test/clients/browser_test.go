//go:build clients

package clients

import (
	"crypto/md5"
	"fmt"
	"html/template"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"

	"github.com/kofn-io/kofn/test/expect"
)

const uploadedPage = `<script>fetch("/closed/public").then(() => "read it", () => "blocked").then(outcome => parent.postMessage(outcome, "*"))</script>`

func TestABrowserUploadsFromAnotherOrigin(t *testing.T) {
	s := startStore(t, false)
	ctx, client, open, closed := t.Context(), s.sdk(), new("open"), new("closed")
	mux, done := http.NewServeMux(), make(chan url.Values, 1)
	app := httptest.NewServer(mux)
	defer app.Close()
	for bucket, object := range map[*string][2]string{open: {"page.html", uploadedPage}, closed: {"public", "data"}} {
		expect.Value(client.CreateBucket(ctx, &s3.CreateBucketInput{Bucket: bucket}))
		expect.Value(client.PutObject(ctx, &s3.PutObjectInput{Bucket: bucket, Key: &object[0], Body: strings.NewReader(object[1]), ContentType: new("text/html"), ACL: "public-read"}))
	}
	expect.Value(client.PutBucketCors(ctx, &s3.PutBucketCorsInput{Bucket: open, CORSConfiguration: &types.CORSConfiguration{CORSRules: []types.CORSRule{{
		AllowedOrigins: []string{app.URL}, AllowedMethods: []string{"PUT", "POST"}, AllowedHeaders: []string{"*"}, ExposeHeaders: []string{"ETag"},
	}}}}))

	presigner := s3.NewPresignClient(client)
	form := expect.Value(presigner.PresignPostObject(ctx, &s3.PutObjectInput{Bucket: open, Key: new("${filename}")}, func(o *s3.PresignPostOptions) {
		o.Conditions = []any{[]any{"starts-with", "$key", ""}, []string{"starts-with", "$success_action_redirect", ""}}
	}))
	page := struct {
		PutURL, ClosedURL, FormURL, UploadedPageURL string
		Fields                                      map[string]string
	}{
		expect.Value(presigner.PresignPutObject(ctx, &s3.PutObjectInput{Bucket: open, Key: new("put")})).URL,
		expect.Value(presigner.PresignPutObject(ctx, &s3.PutObjectInput{Bucket: closed, Key: new("put")})).URL,
		form.URL, s.S3 + "/open/page.html", form.Values,
	}
	mux.HandleFunc("GET /{$}", func(w http.ResponseWriter, _ *http.Request) {
		if err := template.Must(template.ParseFiles("testdata/upload.html")).Execute(w, page); err != nil {
			t.Error(err)
		}
	})
	mux.HandleFunc("GET /done", func(_ http.ResponseWriter, r *http.Request) { done <- r.URL.Query() })
	browse(t, app.URL)

	var got url.Values
	select {
	case got = <-done:
	case <-time.After(expect.Patience):
		t.Fatal("the page did not come to its end")
	}
	etag := func(name string) string { return fmt.Sprintf(`"%x"`, md5.Sum([]byte("from "+name))) }
	for name, want := range map[string]string{"put": "200 " + etag("put"), "script": "204 " + etag("script"), "etag": etag("form"), "closed": "blocked", "page": "null blocked"} {
		if got.Get(name) != want {
			t.Errorf("%s: got %q, want %q", name, got.Get(name), want)
		}
	}
	for _, key := range []string{"put", "script", "form"} {
		if data := expect.Value(io.ReadAll(expect.Value(client.GetObject(ctx, &s3.GetObjectInput{Bucket: open, Key: &key})).Body)); string(data) != "from "+key {
			t.Errorf("%s holds %q", key, data)
		}
	}
	if _, err := client.HeadObject(ctx, &s3.HeadObjectInput{Bucket: closed, Key: new("put")}); err == nil {
		t.Error("a bucket with no CORS rule took the page's upload")
	}
}

// browse shows a page in Chromium, which can resolve no name, until the test ends.
func browse(t *testing.T, page string) {
	profile := expect.Value(os.MkdirTemp("", "chromium"))
	args := []string{
		"--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--no-proxy-server", "--disable-background-networking", "--disable-component-update",
		"--disable-sync", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--user-data-dir=" + profile, "--remote-debugging-port=0",
	}
	if os.Geteuid() == 0 { // It will not start as root with its sandbox.
		args = append(args, "--no-sandbox")
	}
	cmd := exec.CommandContext(t.Context(), "chromium", append(args, page)...)
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
	expect.NoError(t, cmd.Start())
	t.Cleanup(func() {
		_ = cmd.Wait()            // It has been killed.
		_ = os.RemoveAll(profile) // A child that is still dying may add a file, which would fail t.TempDir.
	})
}
