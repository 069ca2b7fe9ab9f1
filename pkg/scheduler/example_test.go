package scheduler_test

import (
	"fmt"
	"log"
	"slices"

	"github.com/kofn-io/kofn/pkg/scheduler"
)

// The driving loop: carry out the actions, wait for the next reply or deadline,
// and report it. Here node 0 is hung and node 1 has lost its chunk.
func Example() {
	type reply struct {
		at    float64
		fetch scheduler.Fetch
	}
	var replies []reply // the network

	s := scheduler.New(scheduler.Config{Threads: 8})
	now := 0.0
	_, actions, err := s.Submit(now, scheduler.Request{
		Strategy: scheduler.Strategy{Policy: scheduler.SEDPTNR, HedgeDelay: 0.030},
		Tag:      7, N: 4, K: 2, Nodes: []int{0, 1, 2, 3},
	})
	if err != nil {
		log.Fatal(err)
	}
	for {
		for _, a := range actions {
			switch a.Kind {
			case scheduler.Start:
				fmt.Printf("%.3f ask node %d\n", now, a.Fetch.Node)
				if a.Fetch.Node != 0 {
					replies = append(replies, reply{now + 0.005, a.Fetch})
				}
			case scheduler.Cancel:
				fmt.Printf("%.3f cancel node %d\n", now, a.Fetch.Node)
				replies = slices.DeleteFunc(replies, func(r reply) bool { return r.fetch == a.Fetch })
			case scheduler.Complete, scheduler.Fail:
				fmt.Printf("%.3f read %d: %v with shards %04b\n", now, a.Tag, a.Kind, a.Shards)
				return
			}
		}
		if deadline, ok := s.NextDeadline(); ok && (len(replies) == 0 || deadline < replies[0].at) {
			now = deadline
			actions = s.Tick(now)
			continue
		}
		next := replies[0]
		now, replies = next.at, replies[1:]
		if next.fetch.Node == 1 {
			actions = s.Failed(now, next.fetch)
		} else {
			actions = s.Done(now, next.fetch)
		}
	}
	// Output:
	// 0.000 ask node 0
	// 0.000 ask node 1
	// 0.005 ask node 2
	// 0.030 ask node 3
	// 0.035 cancel node 0
	// 0.035 read 7: complete with shards 1100
}

// A disk serves clients by priority and the mover last, and skips a read that was cancelled.
func ExampleDiskQueue() {
	var queue scheduler.DiskQueue[string]
	queue.Push(scheduler.Background, "mover")
	queue.Push(scheduler.Priority.Level(1), "cold")
	spare := queue.Push(scheduler.Priority.Level(0), "hot, but no longer needed")
	queue.Push(scheduler.Priority.Level(0), "hot")
	queue.Remove(spare)
	for read, ok := queue.Pop(); ok; read, ok = queue.Pop() {
		fmt.Println(read)
	}
	// Output:
	// hot
	// cold
	// mover
}
