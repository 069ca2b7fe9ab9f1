// Package simulator runs gateways and disks in virtual time, and measures the
// latency of reads and writes.
//
// Every decision comes from package scheduler, the code that the real gateway
// and chunk nodes run. This package supplies only what surrounds it: arrivals,
// placement, service times and faults. A Config with its optional fields left
// zero is the real store. The papers' systems are special cases:
//
//   - Joshi et al., Kumar et al., and Shuai and Li: Class.Service, CancelRunning
//     and RandomOrder.
//   - Sun et al.: Class.Service, Unqueued, Threads, and Arrivals on the Config.
//
// A run always ends, overloaded or not. The same Config gives the same Result on
// any number of processors. Nothing is allocated for a request once the number
// of open requests has reached its peak.
package simulator
