package s3load

import (
	"context"
	"errors"
	"io"
	"math"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

// A server that takes one request at a time is an M/D/1 queue, whose mean time is S·(1 + ρ/(2(1−ρ))).
func TestOpenLoopCountsTheQueueThatTheServerCauses(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		turn := make(chan struct{}, 1)
		result := Run(t.Context(), Shape{Rate: 50, Duration: 2000 * time.Second}, func(context.Context) error {
			turn <- struct{}{}
			time.Sleep(10 * time.Millisecond)
			<-turn
			return nil
		})
		if math.Abs(result.Mean/0.015-1) > 0.05 || math.Abs(result.PerSecond/50-1) > 0.03 || result.Failed != 0 {
			t.Errorf("want a mean of 15 ms at 50 a second, got %+v", result)
		}
	})
}

func TestClosedLoopReportsFailuresApart(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var calls int
		result := Run(t.Context(), Shape{Clients: 1, Duration: 10 * time.Second}, func(context.Context) error {
			time.Sleep(time.Second)
			if calls++; calls%2 == 0 {
				return errors.New("refused")
			}
			return nil
		})
		if result.Requests != 10 || result.Failed != 5 || result.FirstError != "refused" || result.P99 != 1 || result.PerSecond != 0.5 {
			t.Errorf("got %+v", result)
		}
	})
}

func TestGetNoticesWrongAndShortBodies(t *testing.T) {
	var mu sync.Mutex
	var stored string
	var spoil func(string) string
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		mu.Lock()
		defer mu.Unlock()
		if body, _ := io.ReadAll(r.Body); len(body) > 0 {
			stored = string(body)
		} else if r.Method == http.MethodGet {
			_, _ = io.WriteString(w, spoil(stored))
		}
	}))
	defer server.Close()
	objects, err := NewObjects(Target{Endpoint: server.URL, Bucket: "b", AccessKey: "a", SecretKey: "s"}, 1, 1000)
	if err == nil {
		err = objects.Create(t.Context(), func(int, int) {})
	}
	if err != nil {
		t.Fatal(err)
	}
	for name, c := range map[string]struct {
		spoil func(string) string
		want  error
	}{
		"right": {func(s string) string { return s }, nil},
		"short": {func(s string) string { return s[:999] }, errWrongBytes},
		"long":  {func(s string) string { return s + "x" }, errWrongBytes},
		"wrong": {func(string) string { return strings.Repeat("x", 1000) }, errWrongBytes},
	} {
		mu.Lock()
		spoil = c.spoil
		mu.Unlock()
		if err := objects.Get(t.Context()); !errors.Is(err, c.want) {
			t.Errorf("%s body: got %v, want %v", name, err, c.want)
		}
	}
}

func TestRemoveDeletesOnlyWhatAFailedCreateGotTo(t *testing.T) {
	var mu sync.Mutex
	stored, deletes := map[string]bool{}, 0
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		mu.Lock()
		defer mu.Unlock()
		switch {
		case r.Method == http.MethodDelete:
			deletes++
			delete(stored, r.URL.Path)
		case r.Method == http.MethodPut && (len(stored) == 20 || deletes > 0):
			w.WriteHeader(http.StatusInsufficientStorage)
		case r.Method == http.MethodPut:
			stored[r.URL.Path] = true
		}
	}))
	defer server.Close()
	const count = 10_000
	objects, err := NewObjects(Target{Endpoint: server.URL, Bucket: "b", AccessKey: "a", SecretKey: "s"}, count, 1)
	if err != nil {
		t.Fatal(err)
	}
	if err := objects.Create(t.Context(), func(int, int) {}); err == nil {
		t.Fatal("a full server took every object")
	}
	err = objects.Remove(t.Context(), func(int, int) {})
	mu.Lock()
	defer mu.Unlock()
	if err != nil || len(stored) > 0 || deletes == count {
		t.Errorf("%d deletes left %d objects: %v", deletes, len(stored), err)
	}
}
