package jobs

import (
	"encoding/binary"
	"maps"
	"slices"
	"strings"

	"skipless/internal/inversion/optimize"
	"skipless/internal/rundir/checkpoint"
)

// The optimiser's history is most of a large inversion's state, so each rank
// holds only its share of it. A checkpoint holds it whole, for any number of
// ranks to resume from, and this file moves it one array at a time.

// inHistory reports whether one of the state's arrays is shared among the ranks.
func inHistory(name string) bool {
	return strings.HasPrefix(name, "step.") || strings.HasPrefix(name, "gradient_change.")
}

// saveShared has rank 0 write a checkpoint of the state that all ranks hold.
func (s *Session) saveShared(dir string, snapshot checkpoint.Snapshot) error {
	cells := len(snapshot.Arrays["velocity"])
	share := optimize.NewShare(s.comm, cells)
	snapshot.Fetched = map[string]checkpoint.Fetched{}
	for name, part := range snapshot.Arrays {
		if inHistory(name) {
			snapshot.Fetched[name] = checkpoint.Fetched{Length: cells, Fetch: func() ([]float32, error) { return share.Join(part) }}
			delete(snapshot.Arrays, name)
		}
	}
	if s.Leads() {
		return checkpoint.Save(dir, snapshot)
	}
	for _, name := range slices.Sorted(maps.Keys(snapshot.Fetched)) {
		if _, err := snapshot.Fetched[name].Fetch(); err != nil {
			return err
		}
	}
	return nil
}

// loadShared returns this rank's part of the checkpoint that open, which runs on
// rank 0, returns. Where that is nil, so is the result.
func (s *Session) loadShared(open func() (*checkpoint.Stored, error)) (*checkpoint.Snapshot, error) {
	type contents struct {
		Found bool
		Meta  []byte
		Names []string
	}
	var stored *checkpoint.Stored
	listed, err := fromLeader(s, func() (c contents, err error) {
		stored, err = open()
		if stored != nil {
			c = contents{true, stored.Meta, stored.Names}
		}
		return c, err
	})
	if stored != nil {
		defer stored.Close()
	}
	if err != nil || !listed.Found {
		return nil, err
	}
	snapshot := &checkpoint.Snapshot{Meta: listed.Meta, Arrays: map[string][]float32{}}
	lengths := map[string]int{}
	for _, name := range listed.Names {
		values, err := s.valuesFromLeader(func() ([]float32, error) { return stored.Read(name) })
		if err != nil {
			return nil, err
		}
		lengths[name] = len(values)
		if inHistory(name) {
			values = optimize.NewShare(s.comm, len(values)).Keep(values)
		}
		snapshot.Arrays[name] = values
	}
	// A share cannot show that its array had the wrong length, but its absence does.
	maps.DeleteFunc(snapshot.Arrays, func(name string, _ []float32) bool { return inHistory(name) && lengths[name] != lengths["velocity"] })
	return snapshot, nil
}

// valuesFromLeader is fromLeader for an array that may be past the size of a gob.
func (s *Session) valuesFromLeader(compute func() ([]float32, error)) (values []float32, err error) {
	var data []byte
	if s.Leads() {
		values, err = compute()
		if err != nil || s.comm.Size() == 1 {
			return values, err
		}
		if data, err = binary.Append(nil, binary.LittleEndian, values); err != nil {
			return nil, err
		}
	}
	data, err = s.comm.Broadcast(data, 0)
	if err != nil || s.Leads() {
		return values, err
	}
	values = make([]float32, len(data)/4)
	_, err = binary.Decode(data, binary.LittleEndian, values)
	return values, err
}
