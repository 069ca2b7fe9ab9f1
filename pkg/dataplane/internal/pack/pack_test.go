package pack

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"io/fs"
	"log/slog"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/vfs"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/vfs/memfs"
	"github.com/kofn-io/kofn/pkg/scheduler"
	"github.com/kofn-io/kofn/test/expect"
)

const packSize = 256 << 10

type fixture struct {
	*Store
	t       *testing.T
	disk    *memfs.FS
	damaged []Key
}

func newDisk() *memfs.FS {
	disk := memfs.New(1 << 30)
	_ = errors.Join(disk.MkdirAll(Dir), disk.SyncDir("chunks"), disk.SyncDir(".")) // It has no hook yet.
	return disk
}

func open(t *testing.T, disk *memfs.FS) *fixture {
	t.Helper()
	f := &fixture{t: t, disk: disk}
	f.Store = expect.Value(Open(disk, Options{
		Size: packSize, ZeroBelow: 64 << 10, Log: slog.New(slog.DiscardHandler), Prepare: func() error { return nil },
		Damaged: func(key Key) { f.damaged = append(f.damaged, key) },
		Turn: func(_ context.Context, _ scheduler.DiskWork, step func() (int64, error)) error {
			_, err := step()
			return err
		},
	}))
	return f
}

func key(i int) (k Key) {
	binary.BigEndian.PutUint64(k[7:], uint64(i))
	k[0] = 1
	return k
}

// body is from one byte to about 30 KB.
func body(i int) []byte {
	b := make([]byte, 1+i*i*997%30_000)
	_, _ = rand.NewChaCha8([32]byte{byte(i), byte(i >> 8)}).Read(b)
	return b
}

func (f *fixture) fill(from, to int) {
	f.t.Helper()
	for i := from; i < to; i++ {
		expect.NoError(f.t, f.Append(key(i), body(i), 0))
	}
}

func (f *fixture) read(k Key) ([]byte, error) {
	b, err := f.Open(k)
	if err != nil {
		return nil, err
	}
	defer b.File.Close()
	data := make([]byte, b.Length)
	_, err = b.File.ReadAt(data, b.Offset)
	return data, err
}

// holds fails unless the store has just those records.
func (f *fixture) holds(wanted ...int) {
	f.t.Helper()
	for _, i := range wanted {
		if got, err := f.read(key(i)); err != nil || !bytes.Equal(got, body(i)) {
			f.t.Fatalf("record %d has wrong bytes, or the error %v", i, err)
		}
	}
	if got := f.Usage().Records; got != int64(len(wanted)) {
		f.t.Fatalf("there are %d records, want %d", got, len(wanted))
	}
}

// keep removes the records below a number, but for those that it returns.
func (f *fixture) keep(below int, kept func(int) bool) (left []int) {
	f.t.Helper()
	for i := range below {
		if kept(i) {
			left = append(left, i)
		} else {
			expect.Value(f.Remove([]Key{key(i)}))
		}
	}
	return left
}

func all(int) bool { return true }

func (f *fixture) maintain()      { f.Maintain(f.t.Context(), func() int64 { return 1 << 40 }) }
func (f *fixture) maintainShort() { f.Maintain(f.t.Context(), func() int64 { return 0 }) }

func (f *fixture) files(suffix string) []string {
	return slices.DeleteFunc(f.disk.Files(Dir), func(name string) bool { return !strings.HasSuffix(name, suffix) })
}

func (f *fixture) used() int64 {
	space := expect.Value(f.disk.Space())
	return space.Capacity - space.Free
}

func on(op, suffix string, do func() error) func(string, string) error {
	return func(o, name string) error {
		if o == op && strings.HasSuffix(name, suffix) {
			return do()
		}
		return nil
	}
}

func TestACrowdGathersForItsSyncsAndALoneWriterNeverWaits(t *testing.T) {
	const syncTime, each = 5 * time.Millisecond, 100
	// Each writer rests between its records, as a client does while the index commits.
	write := func(gather bool, writers int) (syncs int64, longest time.Duration) {
		synctest.Test(t, func(t *testing.T) {
			f := open(t, newDisk())
			f.options.Gather, f.options.Size = gather, 1<<30
			var mu sync.Mutex
			f.disk.SetHook(on("sync", packSuffix, func() error { atomic.AddInt64(&syncs, 1); time.Sleep(syncTime); return nil }))
			var group sync.WaitGroup
			for w := range writers {
				group.Go(func() {
					for i := range each {
						time.Sleep(time.Duration(1+(w+3*i)%8) * time.Millisecond)
						start := time.Now()
						expect.NoError(t, f.Append(key(w*each+i), []byte("small"), 0))
						mu.Lock()
						longest = max(longest, time.Since(start))
						mu.Unlock()
					}
				})
			}
			group.Wait()
		})
		return syncs, longest
	}
	if _, longest := write(true, 1); longest != syncTime {
		t.Errorf("a lone writer waited %v for a sync of %v", longest, syncTime)
	}
	plain, _ := write(false, 8)
	if gathered, longest := write(true, 8); gathered > plain*3/4 || longest > 3*syncTime {
		t.Errorf("gathering took eight writers from %d syncs to %d, and one waited %v", plain, gathered, longest)
	}
}

func TestWritersThatWaitShareOneSync(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := open(t, newDisk())
		var syncs atomic.Int64
		f.disk.SetHook(on("sync", packSuffix, func() error { syncs.Add(1); time.Sleep(time.Second); return nil }))
		var writers sync.WaitGroup
		for i := range 10 {
			writers.Go(func() { f.fill(i, i+1) })
			synctest.Wait()
		}
		if f.Usage().Records > 0 {
			t.Error("a record can be found before it is durable")
		}
		if writers.Wait(); syncs.Load() != 2 {
			t.Errorf("one writer, and nine behind it, took %d syncs", syncs.Load())
		}
		open(t, f.disk.PowerLoss()).holds(f.keep(10, all)...)
	})
}

func TestMostSmallWritesLeaveTheFilesSizeAlone(t *testing.T) {
	f, sizes := open(t, newDisk()), map[int64]bool{}
	for i := range 50 {
		expect.NoError(t, f.Append(key(i), make([]byte, 4300), 0))
		sizes[expect.Value(f.disk.Size(f.files(packSuffix)[0]))] = true
	}
	if len(sizes) > 3 || f.Dead() > f.Usage().Bytes/padParts {
		t.Errorf("the pack had the sizes %v, and has %d bytes of padding", slices.Sorted(maps.Keys(sizes)), f.Dead())
	}
}

// The history has appends, removals, seals, compactions, failed syncs and restarts. Before each of its steps the power
// is cut in several ways, and again before each step of the next start's own work.
func TestPowerLossAtEachStepLosesNothingAcknowledged(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	acknowledged, steps := map[int]bool{}, map[string]int{}
	check := func(disk *memfs.FS) *fixture {
		after := open(t, disk)
		for i := range 60 {
			if got, err := after.read(key(i)); err == nil && !bytes.Equal(got, body(i)) || err != nil && acknowledged[i] {
				t.Fatalf("after %v: record %d has wrong bytes, or the error %v", steps, i, err)
			}
		}
		return after
	}
	f, failSync := open(t, newDisk()), false
	disk := f.disk
	disk.SetHook(func(op, name string) error {
		if !slices.Contains([]string{"create", "write", "sync", "syncdir", "rename", "remove"}, op) {
			return nil
		}
		steps[op]++
		check(disk.PowerLoss())
		check(disk.TornPowerLoss(func() bool { return random.IntN(20) > 0 }))
		after := check(disk.TornPowerLoss(func() bool { return random.IntN(2) > 0 }))
		after.disk.SetHook(on("remove", packSuffix, func() error { check(after.disk.PowerLoss()); return nil }))
		after.maintainShort()
		check(after.disk.PowerLoss())
		if op == "sync" && strings.HasSuffix(name, packSuffix) && failSync {
			failSync = false
			return syscall.EIO
		}
		return nil
	})
	for i := range 60 {
		failSync = i%17 == 16
		acknowledged[i] = f.Append(key(i), body(i), 0) == nil
		if gone := random.IntN(i + 1); i%3 > 0 {
			delete(acknowledged, gone)
			expect.Value(f.Remove([]Key{key(gone)}))
		}
		if i%10 == 9 {
			failSync = i == 39
			f.maintainShort()
		}
		if i == 45 {
			f = open(t, disk)
		}
	}
	check(disk.PowerLoss())
	if t.Logf("cut the power before %v", steps); steps["rename"] < 3 || steps["remove"] < steps["rename"]+4 {
		t.Error("too few packs were sealed or compacted")
	}
}

func TestRemovalsOutlastARestartAndAStartReadsNoSealedPack(t *testing.T) {
	f := open(t, newDisk())
	f.fill(0, 40)
	f.maintain()
	left := f.keep(40, func(i int) bool { return i%4 > 0 })
	open(t, f.disk.Snapshot()).holds(left...) // The process was killed.
	f.Close()
	f.disk.SetHook(on("read", packSuffix, func() error { return errors.New("a sealed pack is read") }))
	after := open(t, f.disk)
	f.disk.SetHook(nil)
	after.holds(left...)
}

func TestEachFlippedBitOfATableLosesNothing(t *testing.T) {
	f := open(t, newDisk())
	f.fill(0, 4)
	f.Close()
	expect.Value(f.Remove([]Key{key(2)}))
	table := f.files(tableSuffix)[0]
	for offset := range int(expect.Value(f.disk.Size(table))) {
		disk := f.disk.Snapshot()
		if disk.FlipBit(table, offset); offset < 5*entrySize {
			open(t, disk).holds(0, 1, 3)
		} else {
			open(t, disk).holds(0, 1, 2, 3)
		}
	}
}

func TestAScanGoesPastRotAndIsNotFooledByAPackInARecord(t *testing.T) {
	inner := open(t, newDisk())
	inner.fill(100, 102)
	f := open(t, newDisk())
	expect.NoError(t, f.Append(key(99), expect.Value(vfs.ReadFile(inner.disk, inner.files(packSuffix)[0]))[:64<<10], 0))
	f.fill(0, 5)
	f.disk.FlipBit(f.files(packSuffix)[0], 21)
	open(t, f.disk).holds(0, 1, 2, 3, 4)
}

func TestAScanFindsRecordsThatCrossItsSteps(t *testing.T) {
	f := open(t, newDisk())
	f.options.Size = 64 << 20
	for i := range 12 {
		expect.NoError(t, f.Append(key(i), bytes.Repeat([]byte(magic), (MaxBody-i*150_001)/len(magic)), 0))
	}
	if got := open(t, f.disk.PowerLoss()).Usage(); got != f.Usage() {
		t.Errorf("found %+v of %+v", got, f.Usage())
	}
}

func TestSpaceComesBackOnceRemovalsHaveSettled(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := open(t, newDisk())
		f.fill(0, 300)
		full := f.used()
		reading := expect.Value(f.Open(key(10)))
		left := f.keep(300, func(i int) bool { return i%10 == 0 })
		if f.maintain(); f.used() < full/2 {
			t.Error("packs were compacted while their records were still going")
		}
		time.Sleep(settle)
		if f.maintain(); f.Dead() > f.Usage().Bytes || f.used() > full/5 {
			t.Errorf("%d bytes of %d are used for %+v", f.used(), full, f.Usage())
		}
		f.holds(left...)
		open(t, f.disk.PowerLoss()).holds(left...)
		got := make([]byte, reading.Length)
		if _, err := reading.File.ReadAt(got, reading.Offset); err != nil || !bytes.Equal(got, body(10)) {
			t.Errorf("a read that was under way has wrong bytes, or the error %v", err)
		}

		f.keep(300, func(int) bool { return false })
		time.Sleep(settle)
		if f.maintain(); f.used() != 0 {
			t.Errorf("an empty store has %v", f.disk.Files(""))
		}
	})
}

func TestAShortageOfSpaceCompactsPacksThatAreMostlyLive(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := open(t, newDisk())
		for i := range 100 {
			expect.NoError(t, f.Append(key(i), make([]byte, 20_000), 0))
		}
		f.keep(100, func(i int) bool { return i%3 > 0 })
		dead := f.Dead()
		time.Sleep(patience)
		if f.maintain(); f.Dead() != dead {
			t.Error("packs that are two thirds live were compacted, with room to spare")
		}
		if f.maintainShort(); f.Dead() > dead/4 {
			t.Errorf("%d bytes of %d are still dead", f.Dead(), dead)
		}
	})
}

func TestMaintenanceRestsAfterEachStepUnlessSpaceIsShort(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const step = 10 * time.Millisecond
		for _, short := range []bool{false, true} {
			f := open(t, newDisk())
			f.fill(0, 300)
			left := f.keep(300, func(i int) bool { return i%4 == 0 })
			time.Sleep(settle)
			var steps int
			var rests []time.Duration
			f.options.Rest = func(_ context.Context, worked time.Duration) { rests = append(rests, worked); time.Sleep(time.Second) }
			f.options.Turn = func(_ context.Context, _ scheduler.DiskWork, do func() (int64, error)) error {
				time.Sleep(step)
				steps++
				_, err := do()
				return err
			}
			want := func() []time.Duration { return slices.Repeat([]time.Duration{step}, steps) }
			if short {
				f.maintainShort()
				want = func() []time.Duration { return nil }
			} else {
				f.maintain()
			}
			if f.holds(left...); steps < 20 || !slices.Equal(rests, want()) {
				t.Errorf("short is %v, and %d steps of %v were followed by rests for %v", short, steps, step, rests)
			}
		}
	})
}

func TestEachTableWithNewRemovalsIsWrittenBackInATurnOfItsOwn(t *testing.T) {
	f := open(t, newDisk())
	f.fill(0, 100)
	f.maintain()
	var turns [][]string
	f.options.WriteBack = true
	f.options.Turn = func(_ context.Context, _ scheduler.DiskWork, do func() (int64, error)) error {
		turns = append(turns, nil)
		_, err := do()
		return err
	}
	f.disk.SetHook(func(op, name string) error {
		if op == "writeback" {
			turns[len(turns)-1] = append(turns[len(turns)-1], name)
		}
		return nil
	})
	expect.Value(f.Remove([]Key{key(1), key(2), key(99)}))
	f.maintain()
	f.maintain()
	tables := slices.Sorted(slices.Values(f.files(tableSuffix)))
	if want := [][]string{{tables[0]}, {tables[len(tables)-1]}}; len(tables) < 4 || !slices.EqualFunc(turns, want, slices.Equal) {
		t.Errorf("the turns wrote back %q, of %q", turns, tables)
	}
}

func TestARecordThatIsRemovedWhileItMovesStaysRemoved(t *testing.T) {
	f := open(t, newDisk())
	f.fill(0, 12)
	f.keep(12, func(i int) bool { return i < 3 })
	remove := sync.OnceFunc(func() { expect.Value(f.Remove([]Key{key(1)})) })
	f.disk.SetHook(on("sync", packSuffix, func() error { remove(); return nil }))
	f.maintainShort()
	f.holds(0, 2)
	open(t, f.disk.Snapshot()).holds(0, 2)
}

func TestCompactionReportsDamageAndDeletesNothingThatItCouldNotRead(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := open(t, newDisk())
		f.fill(0, 12)
		f.keep(12, func(i int) bool { return i == 1 || i == 2 })
		old := f.files(packSuffix)[0]
		f.disk.SetHook(on("read", old, func() error { return syscall.EIO }))
		if f.maintainShort(); len(f.damaged) != 2 || !slices.Contains(f.files(packSuffix), old) {
			t.Fatalf("%d records are reported, and the packs are %v", len(f.damaged), f.files(packSuffix))
		}
		f.disk.SetHook(nil)
		f.holds(1, 2)

		f.damaged = nil
		f.disk.FlipBit(old, int(expect.Value(f.Open(key(2))).Offset)-1)
		time.Sleep(minRetry)
		if f.maintainShort(); !slices.Equal(f.damaged, []Key{key(2)}) || slices.Contains(f.files(packSuffix), old) {
			t.Errorf("%x are reported, and the packs are %v", f.damaged, f.files(packSuffix))
		}
		f.holds(1, 2)
	})
}

func TestAPackThatCannotBeReadIsKeptAndTriedAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := open(t, newDisk())
		f.fill(0, 5)
		f.disk.SetHook(on("read", packSuffix, func() error { return syscall.EIO }))
		after := open(t, f.disk)
		time.Sleep(patience)
		after.maintainShort()
		after.holds()
		f.disk.SetHook(nil)
		time.Sleep(maxRetry)
		after.maintain()
		after.holds(0, 1, 2, 3, 4)
	})
}

func TestNothingIsAddedToAPackAfterItsSyncHasFailed(t *testing.T) {
	f := open(t, newDisk())
	f.fill(0, 1)
	f.disk.SetHook(on("sync", packSuffix, func() error { return syscall.EIO }))
	for i := 1; i < 4; i++ {
		if err := f.Append(key(i), body(i), 0); !errors.Is(err, syscall.EIO) {
			t.Fatalf("got %v", err)
		}
	}
	f.disk.SetHook(nil)
	if f.fill(4, 5); len(f.files(packSuffix)) != 2 {
		t.Errorf("the packs are %v", f.files(packSuffix))
	}
	f.Close()
	open(t, f.disk).holds(0, 4)
}

func TestAPackThatSomeoneDeletesIsForgotten(t *testing.T) {
	f := open(t, newDisk())
	f.fill(0, 3)
	if expect.Value(f.Recheck()) {
		t.Error("a pack is taken for lost")
	}
	expect.NoError(t, f.disk.Remove(f.files(packSuffix)[0]))
	if !expect.Value(f.Recheck()) {
		t.Error("the loss is not reported")
	}
	f.fill(3, 4)
	f.holds(3)
	open(t, f.disk.PowerLoss()).holds(3)
}

func TestReadersFollowRecordsThatMove(t *testing.T) {
	f := open(t, newDisk())
	f.fill(0, 8)
	ctx, stop := context.WithCancel(t.Context())
	var others sync.WaitGroup
	for i := range 8 {
		others.Go(func() {
			for want := body(i); ctx.Err() == nil; time.Sleep(time.Millisecond) {
				got, err := f.read(key(i))
				if err = errors.Join(err, f.Verify(key(i), func([]byte) error { return nil })); err != nil || !bytes.Equal(got, want) {
					t.Errorf("record %d has wrong bytes, or the error %v", i, err)
				}
			}
		})
	}
	others.Go(func() {
		for ; ctx.Err() == nil; time.Sleep(time.Millisecond) {
			f.maintainShort()
		}
	})
	for i := 8; i < 1000; i++ {
		f.fill(i, i+1)
		expect.Value(f.Remove([]Key{key(i)}))
	}
	stop()
	others.Wait()
	f.holds(f.keep(8, all)...)
	if err := f.Append(key(0), body(1), 0); !errors.Is(err, fs.ErrExist) {
		t.Errorf("a second record under one key gave %v", err)
	}
}

func TestAPackThatHasBeenDeletedTakesNoRecord(t *testing.T) {
	f := open(t, newDisk())
	f.fill(0, 1)
	expect.NoError(t, f.disk.Remove(f.files(packSuffix)[0]))
	if err := f.Append(key(1), body(1), 0); err == nil {
		t.Error("a record that no disk has was acknowledged")
	}
	f.fill(2, 3)
	open(t, f.disk.PowerLoss()).holds(2)
}

func TestAPartThatNeverReadsIsGivenUpInTheEnd(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := open(t, newDisk())
		f.options.Size = 2 * scanStep
		f.fill(0, 25)
		reads := 0
		f.disk.SetHook(on("read", packSuffix, func() error { reads++; return map[int]error{0: syscall.EIO}[reads%2] }))
		after := open(t, f.disk)
		for range hopeless {
			if len(after.files(tableSuffix)) > 0 {
				t.Fatal("the pack was sealed too soon")
			}
			time.Sleep(maxRetry)
			after.maintain()
		}
		if len(after.files(tableSuffix)) != 1 || after.Usage().Records == 0 {
			t.Errorf("it has %+v in %v", after.Usage(), f.disk.Files(Dir))
		}
	})
}

func TestRecordsThatLeftAFailingPackDoNotGoBack(t *testing.T) {
	f := open(t, newDisk())
	f.fill(0, 12)
	f.keep(12, func(i int) bool { return i == 1 || i == 2 })
	old, reads := f.files(packSuffix)[0], 0
	f.disk.SetHook(on("read", old, func() error { reads++; return map[bool]error{true: syscall.EIO}[reads != 2] }))
	f.maintainShort()
	f.Close()
	after := open(t, f.disk)
	if got, err := after.read(key(1)); err != nil || !bytes.Equal(got, body(1)) {
		t.Errorf("wrong bytes, or the error %v", err)
	}
}
