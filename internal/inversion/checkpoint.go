package inversion

import (
	"errors"
	"io/fs"
	"slices"
	"strings"

	"skipless/internal/machine"
	"skipless/internal/model"
	"skipless/internal/ranks"
	"skipless/internal/ranks/slab"
	"skipless/internal/rundir/checkpoint"
	"skipless/internal/setup"
)

// The optimiser's vectors are most of a large inversion's state, so each rank holds only
// its slab of them. A checkpoint holds them whole, for any number of ranks to resume from.

// isVector reports whether one of a checkpoint's arrays is the optimiser's, and not a model.
func isVector(name string) bool {
	kind, _, _ := strings.Cut(name, ".")
	return slices.Contains([]string{gradientArray, weightsArray, momentumArray, stepArray, gradientChangeArray}, kind)
}

// loadShared returns this rank's part of the checkpoint that open, which runs on rank 0,
// returns. Where that is nil, so is the result. A vector of a wrong length is left out,
// since a slab could not show it.
func loadShared(team *ranks.Team, slabs slab.Layout, open func() (*checkpoint.Stored, error)) (*checkpoint.Snapshot, error) {
	type contents struct {
		Found   bool
		Meta    []byte
		Names   []string
		Lengths map[string]int
	}
	var stored *checkpoint.Stored
	listed, err := ranks.FromLeader(team, func() (c contents, err error) {
		stored, err = open()
		if stored != nil {
			c = contents{Found: true, Meta: stored.Meta, Names: stored.Names, Lengths: map[string]int{}}
			for _, name := range c.Names {
				c.Lengths[name] = stored.Length(name)
			}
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
	cells, vectorLength := listed.Lengths[model.Velocity], listed.Lengths[gradientArray]
	for _, name := range listed.Names {
		length := listed.Lengths[name]
		if isVector(name) && (length != vectorLength || length == 0 || cells == 0 || length%cells != 0) {
			continue
		}
		machine.Reclaim(4 * length)
		read := func() ([]float32, error) { return stored.Read(name) }
		// A checkpoint of another grid is read whole, to be refused with what has changed.
		if slabs.Shared() && cells == slabs.WholeLength() && (isVector(name) || length == cells) {
			snapshot.Arrays[name], err = scatter(team, slabs.Times(length/cells), read, isVector(name))
		} else {
			snapshot.Arrays[name], err = team.ValuesFromLeader(read)
		}
		if err != nil {
			return nil, err
		}
	}
	return snapshot, nil
}

// scatter returns an array that rank 0 reads: this rank's part of it, or else all.
func scatter(team *ranks.Team, slabs slab.Layout, read func() ([]float32, error), onlyPart bool) (values []float32, err error) {
	if team.Leads() {
		if values, err = read(); err != nil {
			return nil, err
		}
	}
	values = slabs.Scatter(values)
	if !onlyPart {
		values = slabs.Join(values)
	}
	return values, slabs.Err()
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
