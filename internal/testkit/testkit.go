// Package testkit runs the kofn binary for tests, and waits for what it does.
// No process that it starts outlives its test.
//
// The binary is built once for each test package, unless $KOFN names one.
package testkit

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"testing"
	"time"
)

// Patience is far beyond what any wait needs on any machine.
const Patience = 5 * time.Minute

// Must ends the test if err is not nil.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Retry returns try's last error if it has not succeeded in time. Any goroutine may call it.
func Retry(ctx context.Context, try func() error) error {
	for start := time.Now(); ; {
		err := try()
		waited := time.Since(start)
		if err == nil || ctx.Err() != nil || waited > Patience {
			return err
		}
		time.Sleep(min(50*time.Millisecond+waited/50, time.Second))
	}
}

// Eventually ends the test if done does not return true in time.
func Eventually(t testing.TB, what string, done func() bool) {
	t.Helper()
	Must(t, Retry(t.Context(), func() error {
		if !done() {
			return fmt.Errorf("gave up waiting until %s", what)
		}
		return nil
	}))
}

var client = &http.Client{Timeout: time.Minute, Transport: &http.Transport{DisableKeepAlives: true}}

// Get returns a page. A status other than 200 is an error.
func Get(url string) (string, error) {
	response, err := client.Get(url)
	if err != nil {
		return "", err
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	if response.StatusCode != http.StatusOK {
		return "", fmt.Errorf("%s: %s: %s", url, response.Status, text)
	}
	return string(text), err
}
