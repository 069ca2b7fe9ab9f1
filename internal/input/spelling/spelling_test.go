package spelling

import "testing"

func TestClosest(t *testing.T) {
	names := []string{"nodes", "dataChunks", "totalChunks", "latency", "k"}
	for word, want := range map[string]string{
		"ndoes": "nodes", "NODES": "nodes", "data_chunks": "dataChunks", "K": "k", "maxLatency": "latency",
		"chunks": "", "colour": "", "x": "", "": "",
	} {
		if got, ok := Closest(word, names); got != want || ok != (want != "") {
			t.Errorf("%q: got %q, want %q", word, got, want)
		}
	}
}
