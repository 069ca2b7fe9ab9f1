package records

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/kofn-io/kofn/test/expect"
)

func sampleBackup() []byte {
	var out bytes.Buffer
	f := newFrameWriter(&out, 1)
	_ = f.write("config", []byte(encode(&Config{Store: "store"})))
	_ = f.write("b/b", []byte(encode(&Bucket{})))
	_ = f.write("o/b/key", []byte(encode(&Object{Class: "hot"})))
	_ = f.close()
	return out.Bytes()
}

func verifyBackup(data []byte) error {
	b, err := OpenBackup(bytes.NewReader(data))
	if err != nil {
		return err
	}
	return b.Verify()
}

func TestAnyCutOrFlippedBitOfABackupIsCaught(t *testing.T) {
	whole := sampleBackup()
	expect.NoError(t, verifyBackup(whole))
	for i := range whole {
		flipped := bytes.Clone(whole)
		flipped[i] ^= 1
		if verifyBackup(whole[:i]) == nil || verifyBackup(flipped) == nil {
			t.Errorf("damage at byte %d was not noticed", i)
		}
	}
}

func FuzzBackup(f *testing.F) {
	f.Add(sampleBackup())
	f.Fuzz(func(t *testing.T, data []byte) {
		if err := verifyBackup(data); errors.Is(err, io.EOF) {
			t.Errorf("damage must not read as the end of the backup: %v", err)
		}
	})
}

type writerFunc func([]byte) (int, error)

func (w writerFunc) Write(p []byte) (int, error) { return w(p) }

func TestABackupIsOfOneMoment(t *testing.T) { onEachEngine(t, backUpOneMoment) }

func backUpOneMoment(t *testing.T, x *Index, _ func() *Index) {
	const objects = 40 // They are more than the backup buffers.
	ctx := t.Context()
	_, err := x.Publish(ctx, Config{})
	expect.NoError(t, err)
	for i := range objects {
		expect.NoError(t, set(ctx, x, fmt.Sprint(i), &Object{Version: NewVersion(), Class: strings.Repeat("x", 20_000)}))
	}
	var changes int
	contents, err := x.Backup(ctx, writerFunc(func(p []byte) (int, error) {
		changes++
		return len(p), errors.Join(
			set(ctx, x, fmt.Sprint("later-", changes), &Object{Version: NewVersion()}),
			x.CreateUpload(ctx, &Upload{Bucket: "b", Key: "later", Version: NewVersion()}))
	}))
	if expect.NoError(t, err); changes < 2 || contents.Objects != objects || contents.Uploads != 0 {
		t.Errorf("after %d changes during the backup, it has %+v", changes, contents)
	}
}

func TestASlowDestinationDoesNotOutlastTheBackupsSnapshot(t *testing.T) {
	dial, client := onEtcd(t)
	x, ctx := start(t, dial), t.Context()
	_, err := x.Publish(ctx, Config{})
	expect.NoError(t, err)
	expect.NoError(t, set(ctx, x, "large", &Object{Version: NewVersion(), Class: strings.Repeat("x", 300_000)})) // It is more than the backup buffers.
	contents, err := x.Backup(ctx, writerFunc(func(p []byte) (int, error) {
		put, err := client.Put(ctx, "elsewhere", "")
		if err == nil {
			_, err = client.Compact(ctx, put.Header.Revision)
		}
		return len(p), err
	}))
	if err != nil || contents.Objects != 1 {
		t.Errorf("got %+v, %v", contents, err)
	}
}
