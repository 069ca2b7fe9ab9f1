package chunk

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"time"

	"golang.org/x/time/rate"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/pack"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/vfs"
)

const (
	scrubFile = "scrub.json"
	// checkStep is the most of a file that a client's read can find ahead of it on the disk because of a check.
	checkStep = 256 << 10
	// The scrub paces itself to end in time, within these bytes a second.
	minScrubRate = 1 << 20
	maxScrubRate = 32 << 20
)

// check reads a whole chunk from the disk, not the cache, as background work. It calls pace before each step.
func (s *Server) check(ctx context.Context, id ID, pace func(bytes int64) error) (summary Summary, err error) {
	if length := s.volume.packs.Length(pack.Key(id)); length > 0 {
		if err := pace(length); err != nil {
			return summary, err
		}
		err = s.disk.turn(ctx, background, func() (int64, error) {
			return length, s.volume.packs.Verify(pack.Key(id), func(image []byte) (err error) {
				if summary, err = readSummary(bytes.NewReader(image), id); err == nil {
					err = checkBlocks(bytes.NewReader(image), id, summary, func(_ int64, read func() error) error { return read() })
				}
				return err
			})
		})
		return summary, s.volume.noted(id, err)
	}
	err = s.volume.read(id, func(m image) error {
		if err := m.file.Uncache(); err != nil {
			return err
		}
		if err := s.disk.chore(ctx, func() (err error) { summary, err = readSummary(m, id); return err }); err != nil {
			return err
		}
		return checkBlocks(m, id, summary, func(bytes int64, read func() error) error {
			if err := pace(bytes); err != nil {
				return err
			}
			return s.disk.turn(ctx, background, func() (int64, error) { return bytes, read() })
		})
	})
	return summary, err
}

// checkBlocks reads an image's payload in steps, each of which it has inTurn run.
func checkBlocks(image io.ReaderAt, id ID, summary Summary, inTurn func(bytes int64, read func() error) error) error {
	var sum uint32
	for offset := int64(0); offset < summary.Size; offset += checkStep {
		span := Span{ID: id, Size: summary.Size, Offset: offset, Length: min(checkStep, summary.Size-offset)}
		if err := inTurn(span.Length, func() error {
			data, err := readChecked(image, span)
			defer data.free()
			sum = data.checksum(sum)
			return err
		}); err != nil {
			return err
		}
	}
	if sum != summary.Checksum {
		return fmt.Errorf("%w: the payload fails its checksum", ErrDamaged)
	}
	return nil
}

// scrubState is kept on the volume, so that restarts do not keep the last shelves from being reached.
type scrubState struct {
	Started time.Time `json:"started"`
	Shelf   int       `json:"nextShelf"`
}

// countAndScrub counts the volume's chunks, and then scrubs them for as long as the node runs.
func (s *Server) countAndScrub(ctx context.Context) {
	for shelf := 0; shelf < Shelves && ctx.Err() == nil; shelf++ {
		if _, err := s.volume.listFiles(shelf); err != nil {
			s.log.Error("cannot count chunks", "shelf", shelf, "error", err)
		}
	}
	if s.config.ScrubEvery <= 0 {
		return
	}
	var state scrubState
	if text, err := vfs.ReadFile(s.volume.fs, scrubFile); err != nil || json.Unmarshal(text, &state) != nil || state.Shelf < 0 {
		state = scrubState{Started: time.Now(), Shelf: Shelves}
		s.saveScrub(state)
	}
	for ctx.Err() == nil {
		if state.Shelf >= Shelves {
			select {
			case <-ctx.Done():
				return
			case <-time.After(min(time.Until(state.Started.Add(s.config.ScrubEvery)), s.config.ScrubEvery)):
				state = scrubState{Started: time.Now()}
			}
		}
		checked := s.scrubShelf(ctx, state.Shelf)
		if state.Shelf++; ctx.Err() == nil && (checked > 0 || state.Shelf == Shelves) {
			s.saveScrub(state)
		}
	}
}

func (s *Server) saveScrub(state scrubState) {
	text, err := json.Marshal(state)
	if err == nil {
		err = vfs.WriteFile(s.volume.fs, scrubFile, text)
	}
	if err != nil {
		s.log.Warn("cannot record the scrub's progress", "error", err)
	}
}

// scrubShelf returns how many chunks it checked.
func (s *Server) scrubShelf(ctx context.Context, shelf int) int {
	entries, err := s.volume.list(shelf)
	if err != nil {
		s.log.Error("cannot scrub", "shelf", shelf, "error", err)
	}
	stored, _ := s.volume.usage()
	needed := 2 * float64(stored) / s.config.ScrubEvery.Seconds()
	limiter := rate.NewLimiter(rate.Limit(min(max(needed, minScrubRate), maxScrubRate)), pack.MaxBody)
	for _, entry := range entries {
		summary, err := s.check(ctx, entry.ID, func(bytes int64) error { return limiter.WaitN(ctx, int(bytes)) })
		if ctx.Err() != nil {
			break
		}
		s.metrics.scrubbed.Add(float64(summary.Size))
		if err != nil && !entry.Damaged && !errors.Is(err, ErrNotFound) {
			s.log.Warn("the scrub found a bad chunk", "chunk", entry.ID, "error", err)
		}
	}
	return len(entries)
}
