package buffer

import (
	"errors"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kofn-io/kofn/test/expect"
)

func TestEachClassHasOneCapacityAndLittleWaste(t *testing.T) {
	capacities := map[int]int{}
	for size := smallest; size <= largest; size += 1 + size/97 {
		index, capacity := class(size)
		if capacity < size || capacity > size+size/4 {
			t.Fatalf("size %d gets capacity %d", size, capacity)
		}
		if known, ok := capacities[index]; ok && known != capacity {
			t.Fatalf("class %d has capacities %d and %d", index, known, capacity)
		}
		capacities[index] = capacity
		if again, _ := class(capacity); again != index {
			t.Fatalf("a slice of class %d would be returned to class %d", index, again)
		}
	}
}

const mib = 1 << 20

// spend takes all that large requests can have of a budget of 16 MiB.
func spend(t *testing.T, b *Budget) (spare, working *Hold) {
	spare, working = b.Spare(7*mib), expect.Value(b.Reserve(t.Context(), 8*mib))
	if spare == nil || b.Spare(mib) != nil || b.Used() != 15*mib {
		t.Fatalf("the spare hold is %+v, and %d bytes are used", spare, b.Used())
	}
	return spare, working
}

func TestBudgetRefusesWhenSpentAndRecovers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		budget := NewBudget(16 * mib)
		spare, working := spend(t, budget)
		if _, err := budget.Reserve(t.Context(), mib); !errors.Is(err, ErrExhausted) {
			t.Errorf("got %v, want ErrExhausted", err)
		}
		expect.Value(budget.Reserve(t.Context(), small)).Release() // Small requests have a share of their own.
		if working.Keep(4 * mib) {
			t.Error("working memory became spare, of which there is none")
		}
		if !spare.Keep(mib) || !working.Keep(4*mib) || budget.Used() != 5*mib {
			t.Errorf("%d bytes are used", budget.Used())
		}
		for range 2 {
			spare.Release()
			working.Release()
		}
		if _, err := budget.Reserve(t.Context(), 100*mib); err != nil || budget.Used() != 8*mib {
			t.Errorf("a request larger than the budget should have the working half to itself: used %d, error %v", budget.Used(), err)
		}
	})
}

func TestRefusalsAreQuickOnlyWhileOverloaded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		budget := NewBudget(16 * mib)
		for range 2 {
			spare, working := spend(t, budget)
			for _, want := range []time.Duration{burstWait, overloadWait} {
				started := time.Now()
				if _, err := budget.Reserve(t.Context(), mib); !errors.Is(err, ErrExhausted) || time.Since(started) != want {
					t.Errorf("got %v after %v, want a refusal after %v", err, time.Since(started), want)
				}
			}
			spare.Release()
			working.Release()
		}
	})
}

func TestLongTransfersQueueApartFromShortRequests(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		budget := NewBudget(16 * mib)
		budget.Spare(7 * mib)
		var transfers sync.WaitGroup
		for range 20 {
			transfers.Go(func() {
				defer expect.Value(budget.ReserveBulk(t.Context(), 4*mib)).Release()
				time.Sleep(time.Second)
			})
		}
		synctest.Wait()
		started := time.Now()
		if _, err := budget.Reserve(t.Context(), 4*mib); err != nil || time.Since(started) > 0 {
			t.Errorf("a short request got %v after %v", err, time.Since(started))
		}
		transfers.Wait()
	})
}

func TestWorkOnDisksLeavesSpareBytesForClients(t *testing.T) {
	budget := NewBudget(16 * mib)
	for range 3 {
		expect.Value(budget.Reserve(t.Context(), 3*mib))
	}
	if budget.Surplus(2*mib) != nil || budget.Spare(4*mib) == nil {
		t.Errorf("%d spare bytes are used", budget.spareUsed.Load())
	}
}

func TestASlowStripeThatHasBeenReadLetsAnotherStart(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		budget := NewBudget(256 * mib)
		for range 2 * slowStripes {
			expect.Value(budget.ReserveSlow(t.Context(), 8*mib)).Shrink(4 * mib)
		}
		if time.Sleep(longestTurn); budget.Used() != 2*slowStripes*4*mib {
			t.Errorf("%d bytes are used", budget.Used())
		}
	})
}
