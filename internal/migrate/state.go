package migrate

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"slices"
	"strings"
	"time"

	"skipless/internal/fault"
	"skipless/internal/ranks"
	"skipless/internal/ranks/reduce"
	"skipless/internal/rundir/checkpoint"
	"skipless/internal/setup"
)

// stateVersion numbers the format of a migration's checkpoint.
const stateVersion = 1

// progress is the part of the state that a checkpoint keeps as JSON.
type progress struct {
	Version  int               `json:"version"`
	Identity map[string]string `json:"identity"`
	// Passes counts those that are complete, and Shots those of the next that are in its sums.
	Passes int `json:"passes"`
	Shots  int `json:"shots"`
	// Finished says that the job which saved the state asked for no more passes.
	Finished bool `json:"finished"`
	// Unit is what a one in the residual stands for, and Slope is the residual's
	// product with itself, preconditioned.
	Unit  float64 `json:"unit"`
	Slope float64 `json:"slope"`
	// Energy is that of the muted reflections, and Explained the part that the image accounts for.
	Energy    float64 `json:"energy"`
	Explained float64 `json:"explained"`
}

// state is all that a migration needs to go on. Its arrays are on the mesh, and
// empty until the first pass is complete.
type state struct {
	progress
	image, residual, direction, weights []float32
	gathers                             []float32
	// partial holds the sums of a pass that was under way, on rank 0.
	partial map[string][]float32
}

// sumPrefix begins the name of a sum in a checkpoint.
const sumPrefix = "sum."

func (s *state) arrays() map[string]*[]float32 {
	return map[string]*[]float32{"image": &s.image, "residual": &s.residual, "direction": &s.direction, "weights": &s.weights, "gathers": &s.gathers}
}

func (totals sums) inOrder() (list []*reduce.Sum) {
	for _, name := range slices.Sorted(maps.Keys(totals)) {
		list = append(list, totals[name])
	}
	return list
}

// restoreSums sets the sums of a pass to where the checkpoint left them.
func (s *state) restoreSums(totals sums) error {
	defer func() { s.partial = nil }()
	if s.Shots == 0 {
		return nil
	}
	for name, total := range totals {
		if err := total.Restore(s.partial[sumPrefix+name]); err != nil {
			return fault.Input("the migration's checkpoint cannot be used: %w; --fresh starts over", err)
		}
	}
	return nil
}

// saveState writes a checkpoint, with the sums of any pass that is under way.
func (m *migration) saveState(totals sums) error {
	defer m.team.Clock.Since(ranks.Storing, time.Now())
	m.state.Finished = m.finished()
	return m.team.Lead(func() error {
		meta, err := json.Marshal(m.state.progress)
		if err != nil {
			return fmt.Errorf("saving the migration: %w", err)
		}
		snapshot := checkpoint.Snapshot{Meta: meta, Arrays: map[string][]float32{}}
		for name, values := range m.state.arrays() {
			snapshot.Arrays[name] = *values
		}
		for name, total := range totals {
			snapshot.Arrays[sumPrefix+name] = total.Stored()
		}
		if err := os.MkdirAll(m.files.checkpoints, 0o777); err != nil {
			return err
		}
		return checkpoint.Save(m.files.checkpoints, snapshot)
	})
}

// loadState returns the state of the checkpoint on every rank, or a new one.
func (m *migration) loadState() (s *state, err error) {
	s = &state{}
	s.progress, err = ranks.FromLeader(m.team, func() (kept progress, err error) {
		kept, s.partial, err = m.readCheckpoint()
		return kept, err
	})
	if err != nil || s.Passes == 0 {
		return s, err
	}
	arrays := s.arrays()
	for _, name := range slices.Sorted(maps.Keys(arrays)) {
		if *arrays[name], err = m.team.ValuesFromLeader(func() ([]float32, error) { return s.partial[name], nil }); err != nil {
			return nil, err
		}
		length := m.stage.Mesh.Grid.Cells()
		if arrays[name] == &s.gathers {
			length = m.gathers.size()
		}
		if len(*arrays[name]) != length {
			return nil, fault.Input("the checkpoint in %s does not fit this migration's grid; --fresh starts over", m.files.checkpoints)
		}
	}
	return s, nil
}

// readCheckpoint returns what there is to go on from. A finished migration gives way
// to one with other settings, but an unfinished one is not given up unasked.
func (m *migration) readCheckpoint() (kept progress, arrays map[string][]float32, err error) {
	fresh, dir := progress{Version: stateVersion, Identity: m.identity()}, m.files.checkpoints
	if m.team.StartsOver() {
		return fresh, nil, nil
	}
	kept, arrays, warning, err := loadCheckpoint(dir)
	if errors.Is(err, fs.ErrNotExist) {
		return fresh, nil, nil
	} else if err != nil {
		return kept, nil, err
	}
	if warning != "" {
		m.team.Log.Warn(warning)
	}
	changes := setup.Changes(kept.Identity, fresh.Identity)
	if done := kept.Passes - 1; done > m.table.Iterations {
		changes = append(changes, fmt.Sprintf("migration.iterations is %d, but %d are done", m.table.Iterations, done))
	}
	switch {
	case changes == nil:
		return kept, arrays, nil
	case kept.Finished:
		return fresh, nil, nil
	}
	return kept, nil, fault.Input("%s: cannot resume the migration in %s: %s. Undo the change, or pass --fresh to start over", m.job.File.Path, dir, strings.Join(changes, "; "))
}

// loadCheckpoint reads the newest undamaged checkpoint in a folder.
func loadCheckpoint(dir string) (kept progress, arrays map[string][]float32, warning string, err error) {
	snapshot, warning, err := checkpoint.Load(dir)
	if err != nil {
		return kept, nil, warning, err
	}
	err = json.Unmarshal(snapshot.Meta, &kept)
	if err != nil || kept.Version != stateVersion || min(kept.Passes, kept.Shots) < 0 {
		return kept, nil, warning, fault.Input("the checkpoint in %s is not one that this Skipless can read; upgrade it, or pass --fresh to start over", dir)
	}
	return kept, snapshot.Arrays, warning, nil
}
