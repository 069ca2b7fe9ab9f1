// Package scheduler decides which chunk a gateway fetches next, and which read or
// write a disk serves next.
//
// It is a pure core: events go in, actions come out, time is an argument and
// randomness comes from a seed. The gateway drives it from the network and the
// simulator from virtual time, so a simulated policy is the policy that runs.
// The thread policies are those of Sun et al., "Provably Delay Efficient Data
// Retrieving in Storage Clouds".
//
// These always hold:
//
//   - Each submitted read ends exactly once: with Complete, Fail or Abandon.
//   - Each Start is ended exactly once: by Done or Failed from the caller, or by
//     a Cancel from the scheduler, which precedes the end of its read.
//   - A read fails only when the slots that have not failed cannot decode it. A
//     slot whose fetch was cancelled may be asked again.
//   - A fetch takes one of the L threads until it ends or becomes overdue, which
//     it does after its read's hedge delay. An overdue fetch keeps running and
//     can still deliver, but the read asks for another shard in its place. So a
//     hung disk keeps neither a read nor a thread for more than one hedge delay.
//   - The same seed and events give the same actions.
//   - Nothing is allocated once the number of open reads has reached its peak.
//
// Nothing here is safe for concurrent use. Times are seconds from any origin,
// and must not decrease from one call to the next.
package scheduler
