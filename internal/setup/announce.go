package setup

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"slices"

	"skipless/internal/ground"
	"skipless/internal/jobfile"
	"skipless/internal/machine"
	"skipless/internal/ranks"
	"skipless/internal/rundir"
	"skipless/internal/rundir/checkpoint"
	"skipless/internal/rundir/durable"
	"skipless/internal/rundir/runlog"
	"skipless/internal/textfile/words"
	"skipless/internal/version"
	"skipless/solver"
)

// Announcement is what a command records of itself before it solves anything.
type Announcement struct {
	Command string
	// Resolved is the job with every default filled in.
	Resolved jobfile.File
	Stages   int
	// Solver stands for all of the command's solvers, which share their kernel.
	Solver *solver.Solver
	// Warnings follow those of the setup.
	Warnings []string
}

// rankFacts is what a rank reports of itself when a command starts.
type rankFacts struct {
	Host, Kernel, Warning string
	CPUs, Threads         int
	Memory                int64
}

// Begin claims the output folder and announces a command there.
func (s *Setup) Begin(ctx context.Context, team *ranks.Team, a Announcement) error {
	if err := team.Lead(func() error { return team.ClaimFolder(ctx, s.Output()) }); err != nil {
		return err
	}
	return s.Announce(team, a)
}

// Announce opens the log in the claimed output folder, and records what is about
// to run, and where.
func (s *Setup) Announce(team *ranks.Team, a Announcement) error {
	host, _ := os.Hostname() // A nameless host does no harm.
	kernel := a.Solver.Kernel()
	all, err := ranks.FromAll(team, []rankFacts{{
		Host: host, Kernel: kernel, Warning: cmp.Or(a.Solver.Warning(), machine.Crowded(team.Threads, team.Comm.LocalSize())),
		CPUs: machine.CPUs(), Threads: team.Threads, Memory: s.Memory,
	}})
	if err != nil || !team.Leads() {
		return err
	}
	if err := team.Log.Open(s.Output()); err != nil {
		return err
	}
	team.Log.Info("start").Str("command", a.Command).Str("version", version.String()).Int("log_version", runlog.Version).Str("job", s.File.Path).
		Int("ranks", len(all)).Str("mpi", team.Comm.Library()).Int("shots", len(s.Survey.Shots)).Int("traces", s.Survey.Traces()).
		Ints("shape", s.File.Model.Shape).Floats64("bounds", []float64{s.Velocity().Lower, s.Velocity().Upper}).Int("stages", a.Stages).
		Msgf("%s: %s on %s; %s x %s, %s kernel", a.Command, words.Count(len(s.Survey.Shots), "shot"), DescribeGrid(s.Grid), words.Count(len(all), "rank"), words.Count(team.Threads, "thread"), kernel)
	warnings := slices.Concat(s.Warnings, a.Warnings)
	for rank, facts := range all {
		team.Log.Rank(rank).Str("host", facts.Host).Int("cpus", facts.CPUs).Int("threads", facts.Threads).
			Str("kernel", facts.Kernel).Int64("memory", facts.Memory).Send()
		if facts.Kernel != kernel {
			facts.Warning = fmt.Sprintf("some ranks use the %s kernel and others %s, so the last digits depend on which rank gets which shot; set SKIPLESS_KERNEL to one that all have", kernel, facts.Kernel)
		}
		if facts.Warning != "" && !slices.Contains(warnings, facts.Warning) {
			warnings = append(warnings, facts.Warning)
		}
	}
	for _, warning := range warnings {
		team.Log.Warn(warning)
	}
	return s.WriteResolved(a.Resolved)
}

// WriteResolved records the job with every default filled in. Other commands
// leave an inversion's record alone.
func (s *Setup) WriteResolved(resolved jobfile.File) error {
	path := s.OutputFile(rundir.Resolved)
	if s.Purpose != Inverting && len(checkpoint.Files(s.Output())) > 0 || rundir.SameFile(path, s.File.Path) {
		return nil
	}
	if err := s.writeGround(); err != nil {
		return err
	}
	text, err := resolved.MovedTo(path).Marshal()
	if err != nil {
		return err
	}
	return durable.WriteBytes(path, append([]byte("# The job as it was run, with every default filled in.\n"), text...))
}

// writeGround keeps the ground in the output folder, for the pictures.
func (s *Setup) writeGround() error {
	path := s.OutputFile(ground.FileName)
	if s.Ground == nil {
		return nil
	}
	if rundir.SameFile(path, s.File.Resolve(s.File.Model.Surface)) {
		return nil
	}
	return durable.WriteBytes(path, s.Ground.Table())
}
