package faults

import (
	"bytes"
	"context"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/test/expect"
)

// A ledger is the writes that were acknowledged. Each is of a key of its own, and its bytes follow from that.
type ledger struct {
	paths sync.Map
	count atomic.Int64
}

func contentOf(path string) []byte { return bytes.Repeat([]byte(path), 3000) }

func (l *ledger) write(ctx context.Context, gateway *process, writer int) {
	for i := 0; ctx.Err() == nil; i++ {
		path := fmt.Sprint("/writer-", writer, "/", i)
		if r, err := send(ctx, gateway.at.Load(), http.MethodPut, path, contentOf(path), promptly); err == nil && r.status == http.StatusOK {
			l.paths.Store(path, true)
			l.count.Add(1)
		}
		pause(ctx, 20*time.Millisecond)
	}
}

func (l *ledger) awaitMore(t *testing.T) {
	want := l.count.Load() + 50
	expect.Eventually(t, "more writes are acknowledged", func() bool { return l.count.Load() >= want })
}

func (l *ledger) lost(t *testing.T, gateway *process) (count int) {
	for path := range l.paths.Range {
		if body, err := insistOrAbsent(t.Context(), gateway.at.Load(), path.(string)); err != nil || body != nil && !bytes.Equal(body, contentOf(path.(string))) {
			t.Fatalf("%s has wrong bytes, or the error %v", path, err)
		} else if body == nil {
			count++
		}
	}
	return count
}

func insistOrAbsent(ctx context.Context, gateway *addresses, path string) (body []byte, err error) {
	err = expect.Retry(ctx, func() error {
		r, err := send(ctx, gateway, http.MethodGet, path, nil, promptly)
		if err == nil && r.status == http.StatusOK {
			body = r.body
		} else if err == nil && r.status != http.StatusNotFound {
			err = fmt.Errorf("%d %s", r.status, r.body)
		}
		return err
	})
	return body, err
}

// failOverUnderLoad has the standby fall behind first, unless commits wait for it.
func failOverUnderLoad(t *testing.T, waitsFor, reason string) (*cluster, *ledger) {
	var p *pair
	c := startCluster(t, shape{engine: func(c *cluster) engine { p = newPair(c, waitsFor); return p }, nodes: 6, gateways: 2, n: 6, k: 4, grace: time.Second})
	startOperator(c).awaitStatus("it says how safe the index is", func(store *v1alpha1.CodedStore) bool {
		durable := meta.FindStatusCondition(store.Status.Conditions, v1alpha1.ConditionIndexDurable)
		return durable != nil && durable.Reason == reason && store.Status.IndexBytes > 0 && isRedundant(store)
	})
	expect.Value(insist(t.Context(), c.gateways[0].at.Load(), http.MethodPut, "", nil))
	writing, stop := context.WithCancel(t.Context())
	var writers sync.WaitGroup
	defer writers.Wait()
	defer stop()
	l := new(ledger)
	for i := range 4 {
		writers.Go(func() { l.write(writing, c.gateways[i%2], i) })
	}
	if l.awaitMore(t); waitsFor == "" {
		p.awaitStandby()
		p.standby.Set("primary_conninfo", "")
		p.primary.Await("SELECT WHERE NOT EXISTS (SELECT FROM pg_stat_replication)")
		l.awaitMore(t)
	}
	p.aim("")
	p.primary.Destroy()
	p.promote()
	l.awaitMore(t)
	return c, l
}

func TestASynchronousFailoverUnderLoadLosesNothing(t *testing.T) {
	c, l := failOverUnderLoad(t, "standby", "Synchronous")
	if lost := l.lost(t, c.gateways[0]); lost > 0 {
		t.Errorf("%d of %d acknowledged writes are lost", lost, l.count.Load())
	}
	c.restartCallers()
	c.waitForNoLeak() // It fails if the index is held.
}

func TestAnAsynchronousFailoverUnderLoadIsHeldAndRebuilt(t *testing.T) {
	c, l := failOverUnderLoad(t, "", "NoSynchronousStandby")
	expect.Eventually(t, "the index is held", func() bool {
		page, _ := c.movers[0].page("/metrics") // It is asked again.
		return strings.Contains(page, "\nkofn_mover_held 1\n")
	})
	if lost := l.lost(t, c.gateways[0]); lost < 40 {
		t.Fatalf("the failover lost only %d writes, so the test has not met its case", lost)
	}
	c.restartCallers()
	kofn(t, nil, 1, "are not in the index", c.command("recover", "release")...)
	kofn(t, nil, 0, "Recovered", c.command("recover", "rebuild")...)
	kofn(t, nil, 0, "released", c.command("recover", "release", "--discard")...)
	c.waitForNoLeak()
	if lost := l.lost(t, c.gateways[0]); lost > 0 {
		t.Errorf("%d of %d acknowledged writes are lost after the rebuild", lost, l.count.Load())
	}
}
