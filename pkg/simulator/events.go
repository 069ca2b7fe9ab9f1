package simulator

type eventKind uint8

const (
	arrival    eventKind = iota // index is a source
	finish                      // index is a task
	cancelling                  // index is a task
	deadline                    // index is a gateway
	gathered                    // index is a node
)

// event is something due at a time. Events are never removed: one whose version
// no longer matches its task's is ignored.
type event struct {
	at      float64
	index   int32
	version uint32
	kind    eventKind
}

// agenda is a min-heap of events by time.
type agenda []event

func (a *agenda) push(e event) {
	*a = append(*a, e)
	a.raise(len(*a)-1, e)
}

func (a *agenda) raise(i int, e event) {
	h := *a
	for i > 0 && e.at < h[(i-1)/2].at {
		h[i] = h[(i-1)/2]
		i = (i - 1) / 2
	}
	h[i] = e
}

// pop sinks the hole to a leaf before it places the last event, which belongs
// near the bottom. That takes one comparison a level, with no branch to mispredict.
func (a *agenda) pop() event {
	h := *a
	first, last := h[0], len(h)-1
	i := 0
	for child := 1; child < last; child = 2*i + 1 {
		right := 0
		if h[child+1].at < h[child].at {
			right = 1
		}
		h[i] = h[child+right]
		i = child + right
	}
	a.raise(i, h[last])
	*a = h[:last]
	return first
}
