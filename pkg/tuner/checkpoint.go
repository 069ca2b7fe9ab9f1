package tuner

import (
	"encoding/json"
	"fmt"
	"time"
)

const checkpointVersion = 1

type checkpoint struct {
	Version int       `json:"version"`
	Plan    Plan      `json:"plan"`
	Changed time.Time `json:"changed,omitzero"`
	memory
}

// MarshalJSON returns what must survive a restart. It changes only when something is decided.
func (s State) MarshalJSON() ([]byte, error) {
	return json.Marshal(checkpoint{checkpointVersion, s.Plan, s.Changed, s.memory})
}

// UnmarshalJSON restores a state. It leaves s alone if it fails.
func (s *State) UnmarshalJSON(data []byte) error {
	var c checkpoint
	if err := json.Unmarshal(data, &c); err != nil {
		return err
	}
	if c.Version != checkpointVersion {
		return fmt.Errorf("the checkpoint has version %d, and this tuner reads %d", c.Version, checkpointVersion)
	}
	c.Regrets = min(max(c.Regrets, 0), maxRegrets)
	*s = State{Plan: c.Plan, Changed: c.Changed, memory: c.memory}
	return nil
}

// Adopt returns the state of a store whose declared classes are found to run the given
// plan. If its codes are not those that s remembers, the next step plans from there.
func (s State) Adopt(running Plan) State {
	for name, class := range running.Classes {
		known, planned := s.Plan.Classes[name]
		if _, refused := s.memory.Classes[name]; known.Code != class.Code && (planned || !refused) {
			s.Plan, s.Sample, s.question, s.memory.Seen, s.memory.Trial = running, nil, nil, "", nil
			break
		}
	}
	return s
}
