package jobs

import (
	"context"
	"errors"
	"io"
	"time"

	"skipless/internal/inversion"
	"skipless/internal/plan"
	"skipless/internal/ranks"
	"skipless/internal/simulate"
)

// Settings are the choices that belong to a launch, not to a job. None of them
// changes a result.
type Settings struct {
	// Threads is how many threads each rank computes on. Zero means its share of
	// the CPUs that it may use.
	Threads int
	// Walltime, if positive, stops an inversion at a checkpoint within that time.
	// The deadline of a Slurm allocation does so in any case.
	Walltime time.Duration
	// Fresh makes an inversion move earlier results aside and start over.
	Fresh bool
	// Log receives the events. Nil means standard error.
	Log io.Writer
	// Report, if set, tells the user of the error that ends several ranks. Rank 0
	// calls it before they part, since a launcher may kill it at once afterwards.
	Report func(error)
}

// Session is this process's part in a launch. Every rank must call the same
// methods in the same order.
type Session struct {
	team *ranks.Team
}

// Run joins the ranks that the launcher started, if any, and calls work on each.
// An error, a panic or a cancelled context on one rank ends all of them, and Run
// then returns the same [*Error] on each. Under a launcher, a process can call
// Run only once.
func Run(ctx context.Context, settings Settings, work func(context.Context, *Session) error) error {
	if report := settings.Report; report != nil {
		settings.Report = func(err error) { report(exported(err)) }
	}
	return exported(ranks.Run(ctx, ranks.Settings(settings), func(ctx context.Context, team *ranks.Team) error {
		err := work(ctx, &Session{team: team})
		if ended, ok := errors.AsType[*Error](err); ok {
			return &ranks.Error{Code: ended.Code, Message: err.Error()}
		}
		return err
	}))
}

// Leads reports whether this is rank 0, which alone writes files and messages.
func (s *Session) Leads() bool { return s.team.Leads() }

// Lead calls work on rank 0 alone, and holds the other ranks until it is done.
func (s *Session) Lead(work func() error) error { return s.team.Lead(work) }

// Model simulates the job's gathers through its velocity model and writes them
// to synthetic.sgy in the output folder.
func (s *Session) Model(ctx context.Context, job *Job) error {
	return simulate.Run(ctx, s.team, job.file)
}

// Invert runs the job's stages, from the newest checkpoint in its output folder
// if there is one, and writes velocity.f32 and velocity.sgy there. It saves a
// checkpoint after every iteration, or less often where that is costly.
// When it is stopped, by the context or by a
// deadline, the session ends with [ExitStopped].
func (s *Session) Invert(ctx context.Context, job *Job) error {
	return exported(inversion.Run(ctx, s.team, job.file))
}

// Train simulates a training set for the job's survey, trains the network that
// predicts its missing low frequencies, and writes it to network.bin in the
// output folder, or to where the job says. It resumes and stops as
// [Session.Invert] does.
func (s *Session) Train(ctx context.Context, job *Job) error {
	return exported(plan.Train(ctx, s.team, job.file))
}

// Extrapolate predicts the low frequencies that the job's gathers lack, and
// writes them to extrapolated.sgy in the output folder, with their wavelet in
// extrapolated-wavelet.sgy. If that folder holds no network and the job names
// none, it first trains one as [Session.Train] does.
func (s *Session) Extrapolate(ctx context.Context, job *Job) error {
	return exported(plan.Extrapolate(ctx, s.team, job.file))
}
