package jobs

import (
	"cmp"
	"fmt"
	"math"
	"os"
	"slices"
	"time"

	"github.com/rs/zerolog"

	"skipless/internal/grid"
	"skipless/internal/jobfile"
	"skipless/internal/machine"
	"skipless/internal/rundir/runlog"
	"skipless/internal/textfile/words"
	"skipless/internal/version"
)

// rankFacts is what a rank reports of itself when a command starts.
type rankFacts struct {
	Host, Kernel, Warning string
	CPUs, Threads         int
	Memory                int64
}

// announce opens the log in the claimed output folder, and records what is
// about to run, and where.
func (s *Session) announce(p *plan, command string) error {
	host, _ := os.Hostname() // A nameless host does no harm.
	ranks, err := fromAll(s, []rankFacts{{
		Host: host, Kernel: p.kernel(), Warning: cmp.Or(p.firstSolver().Warning(), machine.Crowded(s.threads, s.comm.LocalSize())),
		CPUs: machine.CPUs(), Threads: s.threads, Memory: p.memory,
	}})
	if err != nil || !s.Leads() {
		return err
	}
	if err := s.log.Open(p.output()); err != nil {
		return err
	}
	g := p.earth.grid
	s.log.Info("start").Str("command", command).Str("version", version.String()).Int("log_version", runlog.Version).Str("job", p.file.Path).
		Int("ranks", len(ranks)).Str("mpi", s.comm.Library()).Int("shots", len(p.survey.Shots)).Int("traces", p.survey.Traces()).
		Ints("shape", p.file.Model.Shape).Floats64("bounds", []float64{p.earth.lower, p.earth.upper}).Int("stages", len(p.stages)).
		Msgf("%s: %s on %s; %s x %s, %s kernel", command, words.Count(len(p.survey.Shots), "shot"), describeGrid(g), words.Count(len(ranks), "rank"), words.Count(s.threads, "thread"), p.kernel())
	warnings := p.warnings
	for rank, facts := range ranks {
		s.log.Rank(rank).Str("host", facts.Host).Int("cpus", facts.CPUs).Int("threads", facts.Threads).
			Str("kernel", facts.Kernel).Int64("memory", facts.Memory).Send()
		if facts.Kernel != p.kernel() {
			facts.Warning = fmt.Sprintf("some ranks use the %s kernel and others %s, so the last digits depend on which rank gets which shot; set SKIPLESS_KERNEL to one that all have", p.kernel(), facts.Kernel)
		}
		if facts.Warning != "" && !slices.Contains(warnings, facts.Warning) {
			warnings = append(warnings, facts.Warning)
		}
	}
	for _, warning := range warnings {
		s.log.Warn(warning)
	}
	return p.writeResolved()
}

// pace tracks how long the iterations of a stage take.
type pace struct {
	last, total time.Duration
	count       int
	spent       [activities]float64 // the clock at the last logged iteration
}

func (p *pace) restart() { p.last, p.total, p.count = 0, 0, 0 }

func (p *pace) record(iteration time.Duration) {
	p.last, p.total, p.count = iteration, p.total+iteration, p.count+1
}

// remaining returns the iterations that the job still allows, and their time at
// the present pace, each stage in proportion to its cost.
func (r *inversion) remaining(st *stage) (iterations int, left time.Duration) {
	iterations, updates := -r.state.Iteration, -float64(r.state.Iteration)*st.iterationCost
	for _, later := range r.plan.stages[st.number-1:] {
		iterations += *later.Iterations
		updates += float64(*later.Iterations) * later.iterationCost
	}
	return iterations, time.Duration(float64(r.pace.total) / float64(r.pace.count) * updates / st.iterationCost)
}

// scored adds the model error to an event, if the job names a true model, and
// returns it as the end of a sentence.
func (r *inversion) scored(event *zerolog.Event) string {
	if r.plan.earth.truth == nil {
		return ""
	}
	modelError := grid.RelativeError(r.state.velocity, r.plan.earth.truth)
	event.Float64("model_error", modelError)
	return fmt.Sprintf(", model error %.2f %%", 100*modelError)
}

func (r *inversion) logStage(st *stage) {
	var soFar string
	if r.state.Recipe != nil && !r.state.Recipe.Closing {
		soFar = " so far"
	}
	event := r.log.Info("stage").Int("stage", st.number).Str("method", st.Misfit).Str("data", cmp.Or(st.Data, jobfile.Recorded)).
		Floats64("band", st.Band).Str("optimizer", st.Optimizer).
		Int("iterations", *st.Iterations).Ints("shape", alongAxes(st.mesh.grid, st.mesh.grid.Shape)).Floats64("spacing", alongAxes(st.mesh.grid, st.mesh.grid.Spacing)).
		Float64("time_step", st.solver.TimeStep()).Float64("misfit", r.state.Misfit)
	event.Msgf("stage %d of %d%s: %s, %g-%g Hz, on %s; misfit %.5g%s", st.number, len(r.plan.stages), soFar, st.Misfit,
		st.band.Low, st.band.High, describeGrid(st.mesh.grid), r.state.Misfit, r.scored(event))
	r.pace.spent = r.clock.seconds()
}

func (r *inversion) logIteration(st *stage, before *state) {
	s, change := r.state, float32(0)
	for i, v := range s.velocity {
		if step := max(v-before.velocity[i], before.velocity[i]-v); step > change {
			change = step
		}
	}
	iterations, left := r.remaining(st)
	event := r.log.Info("iteration").Int("stage", s.Stage).Int("iteration", s.Iteration).Float64("misfit", s.Misfit).
		Int("total", s.Total).Int("evaluations", s.Evaluations-before.Evaluations).Float32("change", change)
	if st.Tikhonov > 0 || st.TotalVariation > 0 || st.FirstBreaks > 0 {
		event.Float64("penalty", s.Value*s.First-s.Misfit)
	}
	if st.changing() {
		event.Bool("refreshed", s.Round > before.Round)
	}
	score := r.scored(event)
	spent := r.clock.seconds()
	logSpent(event, spent, r.pace.spent)
	r.pace.spent = spent
	event.Float64("seconds", rounded(r.pace.last.Seconds())).Float64("left_s", math.Ceil(left.Seconds())).Floats64("waiting", r.clock.waitingShares()).
		Msgf("  iteration %3d: misfit %.5g, largest change %.3g m/s%s", s.Iteration, s.Misfit, change, score)
	r.log.Progress(s.Total, s.Total+iterations, left)
}

// logSpent adds to an event the time between two readings of the clock.
func logSpent(event *zerolog.Event, now, before [activities]float64) *zerolog.Event {
	for a, name := range [activities]string{solving: "solve_s", comparing: "misfit_s", storing: "io_s", waiting: "allreduce_s"} {
		event.Float64(name, rounded(now[a]-before[a]))
	}
	return event
}

// logWritten starts the last event of a command, which names its result.
func (s *Session) logWritten(path string) *zerolog.Event {
	return s.log.Info("done").Str("file", path).Float64("seconds", rounded(time.Since(s.started).Seconds())).Int64("peak_memory", machine.PeakMemory())
}

func (r *inversion) logStageEnd(d *descent) {
	event := r.log.Info("stage_end").Int("stage", d.Stage).Int("iteration", d.Iteration).Float64("misfit", d.Misfit).Str("reason", d.ended())
	event.Msgf("stage %d ends: %s%s", d.Stage, d.ended(), r.scored(event))
	if d.Iteration == 0 && d.Failures > 0 && r.Leads() {
		r.log.Warn(fmt.Sprintf("stage %d left the model as it was; unless it fits already, check that the wavelet suits the data, and the windows with 'skipless inspect'", d.Stage))
	}
}

func (r *inversion) logDone() {
	e, pinned := r.plan.earth, 0
	for i, v := range r.state.velocity {
		if v != e.start[i] && (float64(v) <= e.lower || float64(v) >= e.upper) {
			pinned++
		}
	}
	if share := float64(pinned) / float64(len(e.start)); share > 0.02 {
		r.log.Warn(fmt.Sprintf("%.0f %% of the model ended on the bounds, %g and %g m/s: either they are too tight, or the inversion has skipped a cycle", 100*share, e.lower, e.upper))
	}
	path := r.plan.outputFile(velocityName)
	event := r.logWritten(path).Int("total", r.state.Total).Int("evaluations", r.state.Evaluations).Float64("misfit", r.state.Misfit)
	event.Msgf("wrote %s after %s%s", path, words.Count(r.state.Total, "iteration"), r.scored(event))
}
