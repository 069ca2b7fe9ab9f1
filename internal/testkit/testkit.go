// Package testkit runs the kofn binary for tests, and waits for what it does.
// No process that it starts outlives its test.
//
// The binary is built once for each test package, unless $KOFN names one.
package testkit

import (
	"fmt"
	"io"
	"net/http"
	"time"
)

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
