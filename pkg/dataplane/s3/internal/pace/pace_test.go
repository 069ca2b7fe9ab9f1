package pace

import (
	"net/http"
	"net/http/httptest"
	"slices"
	"testing"
	"testing/synctest"
	"time"
)

// client takes each write after the next of its delays, and notes its size in quanta.
type client struct {
	http.ResponseWriter
	delays []time.Duration
	writes []int
}

func (c *client) Write(p []byte) (int, error) {
	time.Sleep(c.delays[len(c.writes)])
	c.writes = append(c.writes, len(p)/quantum)
	return len(p), nil
}

func TestWritesGrowOnlyWhileTheClientKeepsUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := &client{delays: []time.Duration{0, 0, 0, 0, time.Second, time.Second, 0, 0}}
		want := []int{1, 2, 4, 8, 8, 1, 1, 2}
		conn := New(c, httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/", nil), 30*time.Second)
		if _, err := conn.Write(make([]byte, 27*quantum)); err != nil || !slices.Equal(c.writes, want) {
			t.Errorf("wrote %v quanta at a time, want %v (%v)", c.writes, want, err)
		}
	})
}
