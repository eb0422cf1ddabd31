package inversion

import (
	"errors"
	"io/fs"
	"maps"
	"slices"
	"strings"

	"skipless/internal/inversion/optimize"
	"skipless/internal/ranks"
	"skipless/internal/rundir/checkpoint"
	"skipless/internal/setup"
)

// The optimiser's history is most of a large inversion's state, so each rank
// holds only its share of it. A checkpoint holds it whole, for any number of
// ranks to resume from, and this file moves it one array at a time.

// inHistory reports whether one of the state's arrays is shared among the ranks.
func inHistory(name string) bool {
	return strings.HasPrefix(name, "step.") || strings.HasPrefix(name, "gradient_change.")
}

// saveShared has rank 0 write a checkpoint of the state that all ranks hold.
func saveShared(team *ranks.Team, dir string, snapshot checkpoint.Snapshot) error {
	length := len(snapshot.Arrays[gradientArray])
	share := optimize.NewShare(team.Comm, length)
	snapshot.Fetched = map[string]checkpoint.Fetched{}
	for name, part := range snapshot.Arrays {
		if inHistory(name) {
			snapshot.Fetched[name] = checkpoint.Fetched{Length: length, Fetch: func() ([]float32, error) { return share.Join(part) }}
			delete(snapshot.Arrays, name)
		}
	}
	if team.Leads() {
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
func loadShared(team *ranks.Team, open func() (*checkpoint.Stored, error)) (*checkpoint.Snapshot, error) {
	type contents struct {
		Found bool
		Meta  []byte
		Names []string
	}
	var stored *checkpoint.Stored
	listed, err := ranks.FromLeader(team, func() (c contents, err error) {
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
		values, err := team.ValuesFromLeader(func() ([]float32, error) { return stored.Read(name) })
		if err != nil {
			return nil, err
		}
		lengths[name] = len(values)
		if inHistory(name) {
			values = optimize.NewShare(team.Comm, len(values)).Keep(values)
		}
		snapshot.Arrays[name] = values
	}
	// A share cannot show that its array had the wrong length, but its absence does.
	maps.DeleteFunc(snapshot.Arrays, func(name string, _ []float32) bool { return inHistory(name) && lengths[name] != lengths[gradientArray] })
	return snapshot, nil
}

// openCheckpoint returns the newest good checkpoint of a job, or nil.
func openCheckpoint(team *ranks.Team, job *setup.Setup) (*checkpoint.Stored, error) {
	if team.StartsOver() {
		if err := setAside(team, job); err != nil {
			return nil, err
		}
	}
	stored, warning, err := checkpoint.Open(job.Output())
	if errors.Is(err, fs.ErrNotExist) {
		return nil, setAside(team, job) // Results whose checkpoints are gone are still results.
	}
	if err != nil {
		return nil, err
	}
	if warning != "" {
		team.Log.Warn(warning)
	}
	return stored, nil
}
