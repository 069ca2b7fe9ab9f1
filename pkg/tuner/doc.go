// Package tuner decides when a store's plan changes. [Step] takes what is declared,
// what was measured and its own last state, and returns the next state with the
// reasons for it. It does no I/O, reads no clock and never simulates: when it needs
// the planner it returns a [Question], which the caller answers in its own time.
//
// What always holds:
//   - An edit of the declared problem is planned at once. Measurements move a plan
//     only when they are sustained, and never while 1% or more of the nodes are down.
//   - A change that moves no data is tried before one that does.
//   - No plan is made that is less durable than its class asks, and no data is
//     moved for an SLO that cannot be met.
//   - Measurements never cost a class a safe default that it has, and one that it lacks is only recommended.
//   - A class that is paused or only recommends keeps its code.
//   - Before data moves, the model is checked against the running plan, and its error carried over.
//   - A plan that was rolled back is not tried again at the same load.
//
// Latencies are in seconds.
package tuner
