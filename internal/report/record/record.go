// Package record is what an inversion keeps in its output folder so that its
// report needs nothing else: the survey, the models, and a few gathers, each
// thinned to what a screen can show. The files' sizes are bounded, however large
// the run, and their bytes depend on the run's results alone.
package record

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strconv"

	"skipless/internal/rundir/checkpoint"
	"skipless/internal/rundir/durable"
)

// version numbers the format. A file is a checkpoint container whose metadata
// are a record's JSON, and whose arrays are the record's, numbered in order.
const version = 1

// Extension ends the name of every file that holds a record.
const Extension = ".evidence"

// Setup is what holds for a whole run.
type Setup struct {
	Version int   `json:"version"`
	Start   Model `json:"start"`
	Truth   Model `json:"truth,omitempty"`
	// StartError is the start's model error, if there is a Truth.
	StartError *float64 `json:"start_error,omitempty"`
	Survey     Survey   `json:"survey"`
	// Recorded is of a few shots before any processing.
	Recorded Spectrum `json:"recorded"`
	// Wavelets and Source are of the wavelet that the job gives, if it gives one.
	Wavelets Wavelets `json:"wavelets"`
	Source   Spectrum `json:"source"`
	// Properties are those of the start model beside its velocity.
	Properties []Property `json:"properties,omitempty"`
	Wells      []Well     `json:"wells,omitempty"`
}

// Stage is where a stage ended. Stage 0 is the start model, as the first stage
// sees it.
type Stage struct {
	Version int    `json:"version"`
	Model   Model  `json:"model,omitempty"`
	Shots   []Shot `json:"shots,omitempty"`
	// Wavelets are the estimated ones, if the job estimates any.
	Wavelets Wavelets `json:"wavelets"`
	// Properties are those beside the velocity that the stages so far have changed.
	Properties []Property `json:"properties,omitempty"`
}

// record is a Setup or a Stage.
type record interface {
	// arrays lists the record's arrays, and how long each must be.
	arrays() []array
}

type array struct {
	values *[]float32
	length int // negative if the metadata are not sound
}

// sized returns an array of rows by columns.
func sized(values *[]float32, rows, columns int) array {
	const most = 1 << 15 // more than any record holds, and too few to overflow
	if min(rows, columns) < 0 || max(rows, columns) > most {
		return array{values, -1}
	}
	return array{values, rows * columns}
}

func (s *Setup) arrays() []array {
	all := append(s.Start.arrays(), s.Truth.arrays()...)
	all = append(all, s.Survey.arrays()...)
	all = append(all, s.Recorded.array(), s.Wavelets.array(), s.Source.array())
	return append(all, propertyArrays(s.Properties)...)
}

func (s *Stage) arrays() []array {
	all := s.Model.arrays()
	for i := range s.Shots {
		all = append(all, s.Shots[i].arrays()...)
	}
	all = append(all, s.Wavelets.array())
	return append(all, propertyArrays(s.Properties)...)
}

func setupPath(dir string) string { return filepath.Join(dir, "run"+Extension) }

func stagePath(dir string, stage int) string {
	return filepath.Join(dir, fmt.Sprintf("stage-%02d%s", stage, Extension))
}

// Save writes the setup into an output folder.
func (s Setup) Save(dir string) error {
	s.Version = version
	return save(setupPath(dir), &s)
}

// Save writes the record of the stage with that number into an output folder.
func (s Stage) Save(dir string, stage int) error {
	s.Version = version
	return save(stagePath(dir, stage), &s)
}

// LoadSetup reads a folder's setup. If it has none, the error matches fs.ErrNotExist.
func LoadSetup(dir string) (Setup, error) {
	var s Setup
	if err := load(setupPath(dir), &s); err != nil {
		return Setup{}, err
	}
	return s, nil
}

// LoadStage reads a stage's record. If it has none, the error matches fs.ErrNotExist.
func LoadStage(dir string, stage int) (Stage, error) {
	var s Stage
	if err := load(stagePath(dir, stage), &s); err != nil {
		return Stage{}, err
	}
	return s, nil
}

func save(path string, r record) error {
	meta, err := json.Marshal(r)
	if err != nil {
		return fmt.Errorf("writing %s: %w", path, err)
	}
	snapshot := checkpoint.Snapshot{Meta: meta, Arrays: map[string][]float32{}}
	for i, a := range r.arrays() {
		snapshot.Arrays[strconv.Itoa(i)] = *a.values
	}
	return durable.WriteBytes(path, checkpoint.Encode(snapshot))
}

func load(path string, r record) error {
	data, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	name := filepath.Base(path)
	snapshot, err := checkpoint.Decode(data)
	if err != nil {
		return fmt.Errorf("%s is damaged: %w", name, err)
	}
	var stated struct{ Version int }
	if json.Unmarshal(snapshot.Meta, &stated) == nil && stated.Version > version {
		return fmt.Errorf("%s is of version %d, from a newer Skipless; this one reads up to version %d, so upgrade it", name, stated.Version, version)
	}
	if err := json.Unmarshal(snapshot.Meta, r); err != nil {
		return fmt.Errorf("%s is damaged: %w", name, err)
	}
	for i, a := range r.arrays() {
		*a.values = snapshot.Arrays[strconv.Itoa(i)]
		if len(*a.values) != a.length {
			return fmt.Errorf("%s is damaged: array %d is not of the size that the file states", name, i)
		}
	}
	return nil
}
