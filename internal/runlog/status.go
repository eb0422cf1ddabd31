package runlog

import (
	"bufio"
	"encoding/json"
	"errors"
	"io"
	"os"
	"path/filepath"

	"skipless/internal/fault"
	"skipless/internal/runlock"
)

// The states of a run.
const (
	Running  = "running"
	Finished = "finished"
	Stopped  = "stopped" // at a checkpoint
	Failed   = "failed"
	Killed   = "killed" // gone without a last word
)

// Status is where the latest inversion in a folder stands.
type Status struct {
	State      string   `json:"state"`
	Message    string   `json:"message,omitempty"` // why it stopped or failed
	Stage      int      `json:"stage"`
	Stages     int      `json:"stages"`
	Iteration  int      `json:"iteration"`
	Total      int      `json:"total"` // iterations in all stages
	Misfit     *float64 `json:"misfit"`
	ModelError *float64 `json:"model_error,omitempty"`
	Left       *float64 `json:"left_s"` // nil until an iteration has been timed
	Restarts   int      `json:"restarts"`
	Ranks      int      `json:"ranks"`
	// Waiting is the share of its time that each rank has waited for the others.
	Waiting []float64 `json:"waiting"`
	JobID   string    `json:"job_id,omitempty"`
	Updated string    `json:"updated"`
}

// entry holds the fields of any event that bear on the status.
type entry struct {
	Event, Command, Time string
	Status
}

// ReadStatus works the status out from the log in dir.
func ReadStatus(dir string) (Status, error) {
	file, err := os.Open(filepath.Join(dir, FileName))
	if err != nil {
		return Status{}, fault.Input("%s holds no run: %w; give the job's output folder, once the run has started", dir, err)
	}
	defer func() { _ = file.Close() }() // It was only read.
	status, inverting := Status{Waiting: []float64{}}, false
	for lines := bufio.NewReader(file); ; {
		line, err := lines.ReadBytes('\n')
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return Status{}, err
		}
		var e entry
		if json.Unmarshal(line, &e) != nil {
			continue
		}
		if e.Event == "start" {
			inverting = e.Command == "invert"
		}
		if inverting {
			status.follow(e)
		}
	}
	if status.State == "" {
		return Status{}, fault.Input("%s records no inversion; start one with 'skipless invert JOB'", file.Name())
	}
	if status.State == Running && !runlock.Held(dir) {
		status.State = Killed
	}
	return status, nil
}

func (s *Status) follow(e entry) {
	s.Updated = e.Time
	switch e.Event {
	case "start":
		if s.State != "" && s.State != Finished {
			s.Restarts++
		}
		s.State, s.Message, s.Stages, s.Ranks, s.JobID = Running, "", e.Stages, e.Ranks, e.JobID
	case "resume":
		s.Stage, s.Iteration = e.Stage, e.Iteration
	case "stage":
		s.Stage, s.Iteration, s.Misfit, s.ModelError = e.Stage, 0, e.Misfit, e.ModelError
	case "iteration":
		s.Stage, s.Iteration, s.Misfit, s.ModelError = e.Stage, e.Iteration, e.Misfit, e.ModelError
		s.Total, s.Left, s.Waiting = e.Total, e.Left, e.Waiting
	case "done":
		s.State, s.Total, s.Left = Finished, e.Total, new(0.0)
	case "stopped":
		s.State, s.Message = Stopped, e.Message
	case "error":
		s.State, s.Message = Failed, e.Message
	}
}
