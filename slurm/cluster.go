package slurm

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os/exec"
	"strconv"
	"strings"
	"time"

	"skipless/internal/fault"
)

// Partition describes the commonest kind of node in a partition.
type Partition struct {
	Nodes   int           // how many there are
	CPUs    int           // a node
	Memory  int64         // bytes a node; 0 if Slurm does not count memory
	MaxTime time.Duration // 0 for no limit
}

// FindPartition asks Slurm about a partition, or about the default one if name
// is "". It returns false where there is no Slurm or no such partition.
func FindPartition(ctx context.Context, name string) (Partition, bool) {
	output, err := ask(ctx, "sinfo", "--noheader", "--exact", "--format=%P %D %c %m %l")
	if err != nil {
		return Partition{}, false
	}
	name, _, _ = strings.Cut(name, ",") // A job may name several.
	var commonest Partition
	for line := range strings.Lines(output) {
		var p Partition
		var label, limit string
		if _, err := fmt.Sscan(line, &label, &p.Nodes, &p.CPUs, &p.Memory, &limit); err != nil {
			continue
		}
		label, isDefault := strings.CutSuffix(label, "*")
		if (label == name || name == "" && isDefault) && p.Nodes > commonest.Nodes {
			if p.Memory == 1 { // Slurm's placeholder where none is configured.
				p.Memory = 0
			}
			p.Memory <<= 20
			p.MaxTime, _ = ParseTime(limit) // "infinite" is not a time, and reads as 0.
			commonest = p
		}
	}
	return commonest, commonest.Nodes > 0
}

// Submit hands a script to sbatch, and returns the job's number.
func Submit(ctx context.Context, script string) (jobID string, err error) {
	var complaint bytes.Buffer
	sbatch := exec.CommandContext(ctx, "sbatch", "--parsable")
	sbatch.Stdin, sbatch.Stderr = strings.NewReader(script), &complaint
	output, err := sbatch.Output()
	if errors.Is(err, exec.ErrNotFound) {
		return "", fault.Input("sbatch is not on the PATH: submit from a login node of the cluster")
	} else if err != nil {
		return "", fmt.Errorf("Slurm did not take the job (%w): %s", err, bytes.TrimSpace(complaint.Bytes()))
	}
	// A site's wrapper may print first; the last line is "number" or "number;cluster".
	text := strings.TrimSpace(string(output))
	jobID, _, _ = strings.Cut(text[strings.LastIndexByte(text, '\n')+1:], ";")
	if _, err := strconv.ParseUint(jobID, 10, 64); err != nil {
		return "", fmt.Errorf("sbatch succeeded but printed %q, not a job number: look for the job with squeue", text)
	}
	return jobID, nil
}

// ask runs a query, and gives up on a controller that is slow to answer.
func ask(ctx context.Context, program string, arguments ...string) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, 5*time.Second)
	defer cancel()
	query := exec.CommandContext(ctx, program, arguments...)
	query.WaitDelay = time.Second
	output, err := query.Output()
	return string(output), err
}
