package latencymodel

import (
	"errors"
	"fmt"
)

// Power is the power model of one server, from Kumar et al., Section 3.1.
// A server is active while it works, for SleepAfter once it has nothing to do,
// and while it wakes up. Otherwise it is in the low-power state.
type Power struct {
	// CPU is C₀, the processor's watts at full frequency.
	CPU float64
	// Platform is Pₐ, the watts of everything else while active.
	Platform float64
	// SleepCPU and SleepPlatform are the same two in the low-power state.
	SleepCPU, SleepPlatform float64
	// Frequency is f, above 0 and at most 1. Service times are divided by it.
	Frequency float64
	// SleepAfter is how long a server idles before it sleeps. +Inf means never.
	SleepAfter float64
	// WakeUp is how long a sleeping server takes before it can serve.
	WakeUp float64
}

// XeonPower returns the server of Kumar et al., Section 6, at full frequency.
// The paper gives no idle time before sleep; it is zero here.
func XeonPower() Power {
	return Power{CPU: 203.13, Platform: 120, SleepCPU: 15, SleepPlatform: 13.1, Frequency: 1, WakeUp: 6}
}

// Validate reports the first parameter that is out of range.
func (p Power) Validate() error {
	switch {
	case !isTime(p.CPU) || !isTime(p.Platform) || !isTime(p.SleepCPU) || !isTime(p.SleepPlatform):
		return errors.New("watts must be finite and not negative")
	case !(p.Frequency > 0 && p.Frequency <= 1):
		return fmt.Errorf("the frequency must be above 0 and at most 1, not %v", p.Frequency)
	case !(p.SleepAfter >= 0):
		return fmt.Errorf("the idle time before sleep must not be negative, but is %v", p.SleepAfter)
	case !isTime(p.WakeUp):
		return fmt.Errorf("the wake-up time must be finite and not negative, but is %v", p.WakeUp)
	}
	return nil
}

// active is the watts of an active server, C₀f³ + Pₐ.
func (p Power) active() float64 { return p.CPU*p.Frequency*p.Frequency*p.Frequency + p.Platform }

// sleeping is the watts of a server in the low-power state.
func (p Power) sleeping() float64 { return p.SleepCPU + p.SleepPlatform }

// Idle accounts for an idle period that a request ends. It returns the time
// spent asleep, and how long that request must wait for the server to wake. The
// rest of the period, and the wait, are active time: min(idle, SleepAfter) plus
// the wake-up. The paper's equation 3 has max(0, idle - SleepAfter), which is
// the time asleep.
func (p Power) Idle(idle float64) (asleep, wakeUp float64) {
	if idle <= p.SleepAfter {
		return 0, 0
	}
	return idle - p.SleepAfter, p.WakeUp
}

// Energy is the joules used in the given server-seconds of each state.
func (p Power) Energy(active, asleep float64) float64 {
	return p.active()*active + p.sleeping()*asleep
}

// BitsPerJoule is the energy efficiency of Definition 2, for the bytes delivered
// in the given server-seconds. It is 0 if no energy was used.
func (p Power) BitsPerJoule(bytes, active, asleep float64) float64 {
	joules := p.Energy(active, asleep)
	if joules <= 0 {
		return 0
	}
	return 8 * bytes / joules
}
