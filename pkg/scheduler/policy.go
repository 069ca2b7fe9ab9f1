package scheduler

import (
	"fmt"
	"strings"
)

// Policy says how a read competes for threads. Reads with different policies
// can share a scheduler: a free thread goes to the older of the first
// first-come read and the first shortest-first read.
type Policy uint8

// The policies of Sun et al., Sections IV to VI. With α shards still needed and
// δ fetches running, FCFS serves the oldest read, SERPT the least α and SEDPT
// the least α−δ. R asks for the whole fan-out before it serves the next read.
// NR asks for no more than α. WCR gives only idle threads to redundant fetches,
// and takes them back when another read needs one.
const (
	FCFSR Policy = iota
	FCFSWCR
	// SERPTR is preemptive: a shorter read takes threads from a longer one.
	SERPTR
	SERPTRNonPreemptive
	SEDPTR
	SEDPTNR
	SEDPTWCR
)

var policyNames = []string{"FCFS-R", "FCFS-WCR", "SERPT-R", "SERPT-R-NP", "SEDPT-R", "SEDPT-NR", "SEDPT-WCR"}

// Policies returns every policy.
func Policies() []Policy {
	all := make([]Policy, len(policyNames))
	for i := range all {
		all[i] = Policy(i)
	}
	return all
}

// String returns the paper's name, such as "SEDPT-WCR".
func (p Policy) String() string { return nameOf(policyNames, p) }

// MarshalText returns the policy's name.
func (p Policy) MarshalText() ([]byte, error) { return []byte(p.String()), nil }

// UnmarshalText accepts a policy's name, in any case.
func (p *Policy) UnmarshalText(text []byte) error { return parse(policyNames, "read policy", text, p) }

func (p Policy) firstCome() bool      { return p == FCFSR || p == FCFSWCR }
func (p Policy) differential() bool   { return p == SEDPTR || p == SEDPTNR || p == SEDPTWCR }
func (p Policy) workConserving() bool { return p == FCFSWCR || p == SEDPTWCR }

// GroupChoice says which of an object's coded copies a read asks. Groups that
// cannot finish the read on their own are passed over while another can.
type GroupChoice uint8

// The group choices of Joshi et al., "On the Delay-Storage Trade-off in Content
// Download from Coded Distributed Storage Systems", Section V. A scheduler
// counts only its own reads.
const (
	// Uniform picks a group at random.
	Uniform GroupChoice = iota
	// PowerOfD picks, of Request.Choices random groups, the one with the fewest open reads.
	PowerOfD
	// LeastWorkLeft picks the group whose nodes have the least outstanding work.
	LeastWorkLeft
)

var groupChoiceNames = []string{"Uniform", "PowerOfD", "LeastWorkLeft"}

// String returns the constant's name.
func (c GroupChoice) String() string { return nameOf(groupChoiceNames, c) }

// MarshalText returns the group choice's name.
func (c GroupChoice) MarshalText() ([]byte, error) { return []byte(c.String()), nil }

// UnmarshalText accepts a group choice's name, in any case.
func (c *GroupChoice) UnmarshalText(text []byte) error {
	return parse(groupChoiceNames, "group choice", text, c)
}

// Discipline is the order in which a disk serves the reads of different classes.
type Discipline uint8

// The disciplines of Kumar et al., "On the Latency and Energy Efficiency of
// Distributed Storage Systems".
const (
	// FCFS serves all classes in order of arrival.
	FCFS Discipline = iota
	// Priority serves the most urgent class first, and finishes a read once started.
	Priority
	// Preemptive also suspends a running read for a more urgent one. Real disks cannot.
	Preemptive
)

var disciplineNames = []string{"FCFS", "Priority", "Preemptive"}

// String returns the constant's name.
func (d Discipline) String() string { return nameOf(disciplineNames, d) }

// MarshalText returns the discipline's name.
func (d Discipline) MarshalText() ([]byte, error) { return []byte(d.String()), nil }

// UnmarshalText accepts a discipline's name, in any case.
func (d *Discipline) UnmarshalText(text []byte) error {
	return parse(disciplineNames, "disk discipline", text, d)
}

// Level returns the DiskQueue level of a client's read whose class has the given
// priority, 0 being the most urgent. It is never Background.
func (d Discipline) Level(priority int) Level {
	if d == FCFS {
		return 0
	}
	return Level(min(max(priority, 0), int(Background)-1))
}

func nameOf[T ~uint8](names []string, value T) string {
	if int(value) < len(names) {
		return names[value]
	}
	return fmt.Sprintf("invalid(%d)", uint8(value))
}

func parse[T ~uint8](names []string, what string, text []byte, into *T) error {
	for i, name := range names {
		if strings.EqualFold(name, string(text)) {
			*into = T(i)
			return nil
		}
	}
	return fmt.Errorf("unknown %s %q: use one of %s", what, text, strings.Join(names, ", "))
}
