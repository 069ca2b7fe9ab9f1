package s3load

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"math"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kofn-io/kofn/test/expect"
)

// A memoryStore answers requests with no network, so that it can run in virtual time.
type memoryStore struct {
	mu       sync.Mutex
	objects  map[string][]byte
	requests []string
	since    time.Time
	delay    time.Duration
	// shift moves every range, as a faulty server would.
	shift int
}

func (s *memoryStore) RoundTrip(r *http.Request) (*http.Response, error) {
	var body []byte
	if r.Body != nil {
		body = expect.Value(io.ReadAll(r.Body))
	}
	if int64(len(body)) != r.ContentLength {
		return nil, fmt.Errorf("a body of %d bytes claims %d", len(body), r.ContentLength)
	}
	defer time.Sleep(s.delay)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.requests = append(s.requests, strings.TrimSpace(fmt.Sprint(time.Since(s.since), " ", r.Method, " ", filepath.Base(r.URL.Path), " ", r.Header.Get("Range"))))
	w := httptest.NewRecorder()
	switch r.Method {
	case http.MethodPut:
		s.objects[r.URL.Path] = body
	case http.MethodDelete:
		delete(s.objects, r.URL.Path)
	case http.MethodGet:
		http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(s.objects[r.URL.Path][s.shift:]))
	}
	return w.Result(), nil
}

var nowhere = Target{Endpoint: "http://127.0.0.1:1", Bucket: "b", AccessKey: "a", SecretKey: "s"}

func noProgress(int, int) {}

func writeLog(t *testing.T, rows string) string {
	path := filepath.Join(t.TempDir(), "log.csv")
	expect.NoError(t, os.WriteFile(path, []byte("time_s,op,key,size,offset\n"+rows), 0o600))
	return path
}

// startReplay checks at the test's end that the replay leaves nothing behind.
func startReplay(t *testing.T, rows string) (*Replay, *memoryStore) {
	r, err := NewReplay(t.Context(), nowhere, writeLog(t, rows))
	expect.NoError(t, err)
	store := &memoryStore{objects: map[string][]byte{}}
	r.bucket.http.Transport = store
	expect.NoError(t, r.Create(t.Context(), noProgress))
	store.requests, store.since = nil, time.Now()
	t.Cleanup(func() {
		if err := r.Remove(context.Background(), noProgress); err != nil || len(store.objects) > 0 {
			t.Errorf("%d objects are left: %v", len(store.objects), err)
		}
	})
	return r, store
}

func TestAReplayMakesEachRequestWhenItIsDue(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, store := startReplay(t, "10,GET,a,100,0\n12,PUT,a,100,0\n14,PUT,a,7,0\n16,GET,a,10,90\n18,PUT,new,5,0\n20,GET,empty,0,0\n")
		if objects, size := r.Stored(); objects != 2 || size != 100 || len(store.objects) != 2 {
			t.Errorf("stored %d objects of %d bytes, and the server has %d", objects, size, len(store.objects))
		}
		store.delay = 3 * time.Second
		reads, writes, err := r.Run(t.Context(), 2, 0)
		want := []string{"0s GET 00000000", "1s PUT 00000000", "2s PUT 00000000-written", "3s GET 00000000 bytes=90-99", "4s PUT 00000001-written", "5s GET 00000002"}
		if err != nil || !slices.Equal(store.requests, want) {
			t.Errorf("got %q, %v", store.requests, err)
		}
		if reads.Requests != 3 || reads.Bytes != 110 || writes.Requests != 3 || writes.Bytes != 112 || reads.Failed+writes.Failed > 0 || reads.Max != 3 {
			t.Errorf("got %+v and %+v", reads, writes)
		}
	})
}

func TestAReplayLoopsUntilTheTimeIsUpOrItIsInterrupted(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, _ := startReplay(t, "0,GET,a,1,0\n1,PUT,b,1,0\n")
		reads, writes, err := r.Run(t.Context(), 1, 8500*time.Millisecond)
		if err != nil || reads.Requests != 5 || writes.Requests != 4 || reads.Seconds != 8.5 {
			t.Errorf("got %+v and %+v, %v", reads, writes, err)
		}
		ctx, cancel := context.WithTimeout(t.Context(), 2500*time.Millisecond)
		defer cancel()
		if reads, _, err = r.Run(ctx, 1, time.Hour); err != nil || reads.Requests != 2 || reads.Seconds != 2.5 {
			t.Errorf("interrupted: got %+v, %v", reads, err)
		}
		for _, speed := range []float64{0, -1, math.NaN(), 1e-12, 1e9, math.Inf(1)} {
			if _, _, err := r.Run(t.Context(), speed, time.Second); err == nil {
				t.Errorf("a speed of %g was taken", speed)
			}
		}
	})
}

func TestAReplayChecksObjectsThatAreLargerThanItsNoise(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, store := startReplay(t, fmt.Sprintf("0,GET,a,%d,0\n1,GET,a,100,%d\n", replayNoise+1000, replayNoise-50))
		for shift, failures := range []int{0, 2} {
			store.shift = shift
			if reads, _, err := r.Run(t.Context(), 1, 0); err != nil || reads.Requests != 2 || reads.Failed != failures {
				t.Errorf("with bytes shifted by %d: got %+v, %v", shift, reads, err)
			}
		}
	})
}

func TestAReplayReadsAKeyThatWasOnceEmpty(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, _ := startReplay(t, "0,GET,a,0,0\n1,GET,a,100,0\n")
		if reads, _, err := r.Run(t.Context(), 1, 0); err != nil || reads.Requests != 2 || reads.Failed != 0 || reads.Bytes != 100 {
			t.Errorf("got %+v, %v", reads, err)
		}
	})
}

func TestALogThatCannotBeReplayedIsRefused(t *testing.T) {
	for want, rows := range map[string]string{
		"only 1 other record": "0,HEAD,a,1,0\n",
		`"a" has 6 GiB`:       "0,GET,a,1GiB,5GiB\n",
		"log.csv:3:":          "0,GET,a,1,0\n1,GET,a,x,0\n",
	} {
		if _, err := NewReplay(t.Context(), nowhere, writeLog(t, rows)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
