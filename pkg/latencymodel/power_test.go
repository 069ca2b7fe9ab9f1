package latencymodel

import (
	"math"
	"testing"
)

func TestPowerStates(t *testing.T) {
	p := XeonPower()
	p.Frequency, p.SleepAfter = 0.5, 2
	near(t, "active", p.active(), 203.13/8+120, 1e-12)
	near(t, "sleeping", p.sleeping(), 28.1, 1e-12)
	if asleep, wakeUp := p.Idle(1.5); asleep != 0 || wakeUp != 0 {
		t.Errorf("a short idle period has %v asleep and %v to wake", asleep, wakeUp)
	}
	if asleep, wakeUp := p.Idle(5); asleep != 3 || wakeUp != 6 {
		t.Errorf("a long idle period has %v asleep and %v to wake", asleep, wakeUp)
	}
	// Equation 12: with nothing drawn in sleep, efficiency is size over active energy.
	p.SleepCPU, p.SleepPlatform = 0, 0
	near(t, "efficiency", p.BitsPerJoule(125, 2, 100), 1000/(2*p.active()), 1e-12)
}

func TestPowerValidate(t *testing.T) {
	if err := XeonPower().Validate(); err != nil {
		t.Fatal(err)
	}
	for _, p := range []Power{{}, {Frequency: 2}, {Frequency: 1, CPU: -1}, {Frequency: 1, SleepAfter: math.NaN()}, {Frequency: 1, WakeUp: -1}} {
		if p.Validate() == nil {
			t.Errorf("%+v is valid", p)
		}
	}
}
