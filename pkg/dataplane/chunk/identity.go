package chunk

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/pack"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/vfs"
)

const identityFile = "volume.json"

// A volume has the first format until its first pack is made. A binary that knows only that one refuses the second.
const filesFormat, packsFormat = 1, 2

type identityRecord struct {
	Format int `json:"format"`
	Identity
}

func (v *volume) loadIdentity() error {
	text, err := vfs.ReadFile(v.fs, identityFile)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err != nil {
		return err
	}
	var record identityRecord
	if err := json.Unmarshal(text, &record); err != nil {
		return fmt.Errorf("%s: %w", identityFile, err)
	}
	if record.Format > packsFormat {
		return fmt.Errorf("volume format %d, where this binary reads up to %d: %w", record.Format, packsFormat, ErrNewerVersion)
	}
	v.format = max(record.Format, filesFormat)
	v.identity.Store(&record.Identity)
	return nil
}

func (v *volume) writeIdentity(identity Identity, format int) error {
	text, err := json.Marshal(identityRecord{Format: format, Identity: identity})
	if err != nil {
		return err
	}
	return vfs.WriteFile(v.fs, identityFile, append(text, '\n'))
}

// requireEmpty keeps a store from adopting, and then sweeping away, another store's chunks.
func (v *volume) requireEmpty() error {
	names, err := v.fs.List(pack.Dir)
	if errors.Is(err, fs.ErrNotExist) {
		err = nil
	}
	found := len(names) > 0
	for i := 0; i < Shelves && err == nil && !found; i++ {
		var entries []Entry
		entries, err = v.listFiles(i)
		found = len(entries) > 0
	}
	if found {
		return fmt.Errorf("the volume holds chunks but no %s, which says whose they are: restore that file or empty the volume", identityFile)
	}
	return err
}

// admit checks a caller's identity. A new volume takes that of its first caller.
func (v *volume) admit(caller Identity) error {
	if v.identity.Load() == nil {
		if err := v.adopt(caller); err != nil {
			return err
		}
	}
	if own := *v.identity.Load(); own != caller {
		return fmt.Errorf("%w: it is node %d of store %s, not node %d of store %s", ErrForeign, own.Node, own.Store, caller.Node, caller.Store)
	}
	return nil
}

func (v *volume) adopt(caller Identity) error {
	v.rootMu.Lock()
	defer v.rootMu.Unlock()
	if v.identity.Load() != nil {
		return nil
	}
	if caller.Store == "" {
		return errors.New("the caller names no store")
	}
	if err := v.writeIdentity(caller, v.format); err != nil {
		return err
	}
	v.identity.Store(&caller)
	return nil
}
