// Package loop tests the control loop from outside, against kofn dev on emulated
// disks. Its tests are short and allow wide margins. Its benchmarks are the long
// runs behind the tables in docs/performance.md, and need a quiet machine.
//
// Set KOFN to a built binary to save building one. The tests with the build tag
// clients need prometheus, promtool and PostgreSQL.
package loop
