package jobs

import "skipless/internal/jobfile"

// Job is a job file that has been read and found well formed.
type Job struct {
	file jobfile.File
}

// Load reads the job file at path. The files that it names are opened later,
// by the call that uses the job.
func Load(path string) (*Job, error) {
	file, err := jobfile.Read(path)
	if err != nil {
		return nil, err
	}
	return &Job{file: file}, nil
}

// Output is the folder that the job writes to.
func (j *Job) Output() string { return j.file.Resolve(j.file.Output) }
