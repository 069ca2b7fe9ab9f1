// Package planner finds the cheapest erasure codes and read strategies that meet
// the latency SLOs and the durability of all classes of a store.
//
// Bounds rule candidates out, a queueing estimate puts the rest in order, and
// only the simulator rules one in. These always hold:
//
//   - A plan keeps each class's durability, pins and overhead cap, whether or not
//     it meets the SLO.
//   - A class's safe defaults give way only to make some class feasible.
//   - A class is called feasible only if the upper end of a 95% confidence
//     interval is within its SLO, under the stated headroom and fault.
//   - A plan uses only what the real gateway and chunk nodes can run.
//   - The same Problem gives the same Result. Effort is counted in simulated
//     work, never in time.
//
// Times are in seconds.
package planner
