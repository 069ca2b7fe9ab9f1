package faults

import (
	"bytes"
	"context"
	"crypto/md5"
	"encoding/xml"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/anishathalye/porcupine"

	"github.com/kofn-io/kofn/test/expect"
)

const (
	// Each round writes to folders of its own. Those that came before are only read, and re-encoded again and again.
	firstFolders   = 8
	foldersInRound = 3
	clients        = 12
	// requestTimeout lets a gateway try the index a second time.
	requestTimeout = 6 * time.Second
)

// folders returns how many folders there are before a round.
func folders(round int) int { return firstFolders + round*foldersInRound }

// A workload is clients and the record of all that they saw.
type workload struct {
	*cluster
	origin time.Time

	mu      sync.Mutex
	history []event
	// puts gives the number of each PUT from the MD5 of its body, which is also its ETag.
	puts             map[string]int
	answered, failed [kinds]int
}

func (w *workload) now() int64 { return int64(time.Since(w.origin)) }

// client makes requests until stop is closed.
func (w *workload) client(random *rand.Rand, round int, stop <-chan struct{}) {
	for {
		select {
		case <-stop:
			return
		case <-time.After(time.Duration(random.IntN(100)) * time.Millisecond):
		}
		e := event{kind: []kind{put, put, put, get, get, get, remove, list}[random.IntN(8)], key: random.IntN(keysInFolder)}
		if e.folder = folders(round) + random.IntN(foldersInRound); e.kind == get && random.IntN(3) == 0 {
			e.folder = random.IntN(folders(round + 1))
		}
		_ = w.do(random, w.gateways[random.IntN(len(w.gateways))], e) // The history has the outcome.
	}
}

// newBody returns bytes that no other PUT has: tiny, of one stripe, or seldom of two.
func (w *workload) newBody(random *rand.Rand) (body []byte, number int) {
	size := 17_000 + random.IntN(150_000)
	if dice := random.IntN(100); dice == 0 {
		size += 4 << 20
	} else if dice < 25 {
		size = 16 + random.IntN(16_000)
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	body, number = make([]byte, size), len(w.puts)+1
	_, _ = rand.NewChaCha8([32]byte{byte(number), byte(number >> 8), byte(number >> 16), byte(number >> 24)}).Read(body)
	w.puts[fmt.Sprintf("%x", md5.Sum(body))] = number
	return body, number
}

// do makes one request, records it, and returns an error if it was not answered.
func (w *workload) do(random *rand.Rand, gateway *process, e event) error {
	method, path := e.kind.String(), fmt.Sprintf("/%d/%d", e.folder, e.key)
	var body []byte
	switch e.kind {
	case put:
		body, e.values[e.key] = w.newBody(random)
	case list:
		method, path = http.MethodGet, fmt.Sprintf("?list-type=2&prefix=%d%%2F", e.folder)
	}
	ctx, cancel := context.WithTimeout(w.t.Context(), requestTimeout)
	defer cancel()
	pace := promptly
	if random.IntN(25) == 0 {
		pace = dawdling
	}
	e.called = w.now()
	r, err := send(ctx, gateway.at.Load(), method, path, body, pace)
	e.ended = w.now()

	w.mu.Lock()
	defer w.mu.Unlock()
	if err == nil {
		err = w.interpret(&e, r)
	}
	if e.unknown = err != nil; e.unknown {
		w.failed[e.kind]++
	} else {
		w.answered[e.kind]++
	}
	if err == nil || (e.kind == put || e.kind == remove) && !errors.Is(err, errNotSent) {
		w.history = append(w.history, e)
	}
	return err
}

// interpret fills in what a request read.
func (w *workload) interpret(e *event, r response) error {
	identify := func(etag string) int {
		if w.puts[etag] == 0 {
			w.t.Errorf("%v of %d/%d found bytes that were never written", e.kind, e.folder, e.key)
		}
		return w.puts[etag]
	}
	switch {
	case e.kind == get && bytes.Contains(r.body, []byte("<Code>NoSuchKey</Code>")):
	case r.status >= 300:
		err := fmt.Errorf("%v of %d/%d: %d %s", e.kind, e.folder, e.key, r.status, r.body)
		if r.status != http.StatusServiceUnavailable && r.status != http.StatusInsufficientStorage {
			w.t.Error(err)
		}
		return err
	case e.kind == get:
		e.values[e.key] = identify(fmt.Sprintf("%x", md5.Sum(r.body)))
	case e.kind == list:
		var listing struct{ Contents []struct{ Key, ETag string } }
		if err := xml.Unmarshal(r.body, &listing); err != nil {
			w.t.Error(err)
			return err
		}
		for _, entry := range listing.Contents {
			e.values[entry.Key[len(entry.Key)-1]-'0'] = identify(strings.Trim(entry.ETag, `"`))
		}
	}
	return nil
}

// onEveryKey gets an answer to one kind of request for each key of some folders.
func (w *workload) onEveryKey(random *rand.Rand, k kind, from, to int) {
	for folder := from; folder < to; folder++ {
		for key := range keysInFolder {
			expect.Success(w.t, func() error {
				return w.do(random, w.gateways[key%len(w.gateways)], event{kind: k, folder: folder, key: key})
			})
		}
	}
}

func (w *workload) checkHistory() {
	for folder, history := range operations(w.history) {
		if result := porcupine.CheckOperationsTimeout(folderModel, history, expect.Patience); result != porcupine.Ok {
			w.t.Errorf("the history of folder %d is %v:\n%+v", folder, result, history)
		}
	}
}
