package object_test

import (
	"fmt"
	"testing"

	"github.com/kofn-io/kofn/pkg/dataplane/codec"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
)

func TestObjectsFollowABandOfCopies(t *testing.T) {
	f := start(t, 6, 6, 4, false)
	small, large := noise(64<<10), noise(64<<10+1)
	f.put("before", small)
	f.put("large", large)
	for _, limit := range []int64{64 << 10, 0} {
		f.Configure(func(config *records.Config) { config.Class("hot").CopiesUpTo = limit })
		f.put("after", small)
		f.WaitConverged()
		want := map[int64]codec.Code{64 << 10: {N: 3, K: 1}, 0: {N: 6, K: 4}}[limit]
		if before, after, coded := f.extent("before").Code, f.extent("after").Code, f.extent("large").Code; before != want || after != want || coded.K != 4 {
			t.Errorf("with copies up to %d, small objects are at %v and %v, and a larger one at %v", limit, before, after, coded)
		}
		f.expect("before", small)
	}
}

func TestASampleMovesSomeObjectsAndThenMovesThemBack(t *testing.T) {
	const objects = 40
	f, data := start(t, 6, 6, 4, false), noise(20_000)
	for i := range objects {
		f.put(fmt.Sprint(i), data)
	}
	sampled := func(sample records.Sample) (count int) {
		f.Configure(func(config *records.Config) { config.Class("hot").Sample = sample })
		f.WaitConverged()
		for i := range objects {
			if f.expect(fmt.Sprint(i), data); f.extent(fmt.Sprint(i)).Code.K == 2 {
				count++
			}
		}
		return count
	}
	if count := sampled(records.Sample{Percent: 50, N: 4, K: 2, Groups: 1, Fanout: 3}); count == 0 || count == objects {
		t.Errorf("a sample of half took %d of %d objects", count, objects)
	}
	if count := sampled(records.Sample{}); count > 0 {
		t.Errorf("%d objects stay at the sample's code", count)
	}
}
