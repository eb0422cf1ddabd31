package diagnose

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"slices"

	"skipless/internal/dsp"
	"skipless/internal/fault"
	"skipless/internal/gather"
	"skipless/internal/jobfile"
	"skipless/internal/model"
	"skipless/internal/modelio"
	"skipless/internal/objective"
	"skipless/internal/plot"
	"skipless/internal/ranks"
	"skipless/internal/setup"
	"skipless/internal/textfile/words"
	"skipless/misfits"
)

// InspectOptions are those of jobs.InspectOptions, which describes them.
type InspectOptions struct {
	Shot     *int
	Stage    int
	Progress float64
	Velocity string
	Balance  bool
	Picture  string
}

// Inspect draws one shot as a stage's misfit sees it, and returns the picture's
// path. It does not claim the output folder.
func Inspect(ctx context.Context, team *ranks.Team, file jobfile.File, options InspectOptions) (string, error) {
	p, err := load(ctx, team, file)
	if err != nil {
		return "", err
	}
	if options.Stage < 0 || options.Stage > len(p.Stages) {
		return "", fault.Input("%s has %s, so there is no --stage %d", p.Setup.File.Path, words.Count(len(p.Stages), "stage"), options.Stage)
	}
	if !(options.Progress >= 0 && options.Progress <= 1) {
		return "", fault.Input("--progress runs from 0, at a stage's first iteration, to 1 at its last; not %g", options.Progress)
	}
	shot := len(p.Setup.Survey.Shots) / 2
	if options.Shot != nil {
		if shot, err = p.Setup.Survey.Numbered(*options.Shot); err != nil {
			return "", p.Setup.Naming(err)
		}
	}
	at, err := inspectedModel(p.Setup, options.Velocity)
	if err != nil {
		return "", err
	}
	sim, err := p.Simulator(team, p.Stages[max(options.Stage, 1)-1])
	if err != nil {
		return "", err
	}
	defer sim.Close()
	draw, err := sim.StartRound(ctx, objective.Round{Progress: options.Progress, Anchor: at})
	if err != nil {
		return "", err
	}
	path := cmp.Or(options.Picture, p.Setup.OutputFile("inspect.png"))
	return path, team.Lead(func() error {
		figure, err := drawShot(ctx, sim, draw.Context, shot, at, options.Balance)
		if err == nil && options.Picture == "" {
			err = os.MkdirAll(p.Setup.Output(), 0o777)
		}
		if err != nil {
			return err
		}
		return figure.Save(path)
	})
}

func inspectedModel(job *setup.Setup, path string) (model.Values, error) {
	if path == "" {
		return job.Properties.Start(), nil
	}
	// The [model] table's byte and axis order are those of its own files.
	file, err := setup.ReadVelocities(path, job.Grid.Shape, modelio.Options{})
	if err != nil {
		return nil, err
	}
	bounds := job.Velocity()
	if low, high := slices.Min(file.Values), slices.Max(file.Values); low < float32(bounds.Lower) || high > float32(bounds.Upper) {
		return nil, fault.Input("%s runs from %.6g to %.6g m/s, outside the job's bounds, %g to %g; set wider bounds in [model]", path, low, high, bounds.Lower, bounds.Upper)
	}
	return job.Properties.Start().With(model.Velocity, file.Values), nil
}

func drawShot(ctx context.Context, sim *objective.Simulator, round misfits.Context, shot int, at model.Values, balance bool) (figure plot.Figure, err error) {
	st := sim.Stage
	id := st.Setup.Survey.Shots[shot].ID
	err = sim.Simulate(ctx, st.Singly([]int{shot}), at, func(_ int, x objective.Simulated) error {
		synthetic := x.Synthetic()
		comparison := x.Refresh(st.Method, synthetic, round)
		adjoint := synthetic.Clone()
		value := comparison.Evaluate(synthetic, adjoint.Data)
		figure.Title = fmt.Sprintf("Shot %d, stage %d: %s, %g-%g Hz, misfit %.5g", id, st.Number, st.Misfit, st.Passband.Low, st.Passband.High, value)
		figure.Panels = []plot.Panel{
			plot.GatherPanel{Title: "Observed", Gather: x.Observed, Balance: balance},
			plot.GatherPanel{Title: "Synthetic", Gather: synthetic, Balance: balance, OwnScale: !alikeInSize(synthetic, x.Observed)},
			plot.GatherPanel{Title: "Adjoint source", Gather: adjoint, Balance: balance, OwnScale: true},
		}
		if inspector, ok := comparison.(misfits.Inspector); ok {
			for _, panel := range inspector.Inspect(synthetic) {
				figure.Panels = append(figure.Panels, innerPanel(panel, balance))
			}
		}
		return nil
	})
	if err == nil && len(figure.Panels) == 0 {
		err = fault.Input("%s: shot %d has no trace left in stage %d: all are dead, killed, muted or outside the offsets; choose another with --shot", st.Setup.File.Path, id, st.Number)
	}
	return figure, err
}

// alikeInSize reports whether one colour scale would show both gathers.
func alikeInSize(a, b gather.Gather) bool {
	const mostRatio = 10 // of their powers
	ratio := dsp.Dot(a.Data, a.Data) / dsp.Dot(b.Data, b.Data)
	return ratio > 1.0/mostRatio && ratio < mostRatio
}

// timeClip is the percentile at which the colours of times end: only stray samples are past it.
const timeClip = 99.9

// innerPanel draws times in blue and red, and all else as gathers are drawn.
func innerPanel(panel misfits.Panel, balance bool) plot.GatherPanel {
	drawn := plot.GatherPanel{Title: panel.Name, Unit: panel.Unit, Gather: panel.Gather}
	if panel.Unit == "s" {
		drawn.Unit, drawn.Signed, drawn.Clip = "Time (s)", true, timeClip
		return drawn
	}
	waveform := slices.ContainsFunc(panel.Gather.Data, func(v float32) bool { return v < 0 })
	drawn.OwnScale, drawn.Balance = true, balance && waveform
	if !waveform {
		drawn.Unit = cmp.Or(drawn.Unit, "Value")
	}
	return drawn
}
