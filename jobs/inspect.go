package jobs

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"slices"

	"skipless/internal/dsp"
	"skipless/internal/fault"
	"skipless/internal/gather"
	"skipless/internal/modelio"
	"skipless/internal/plot"
	"skipless/internal/textfile/words"
	"skipless/misfits"
)

// InspectOptions chooses what Inspect draws.
type InspectOptions struct {
	// Shot is the shot's number, as `skipless info` lists it. Nil means the middle shot.
	Shot *int
	// Stage counts from 1. Zero means the first.
	Stage int
	// Progress is how far the stage has got, from 0 to 1, for methods that change as it goes.
	Progress float64
	// Velocity is a model file on the job's grid. Empty means the job's own velocity.
	Velocity string
	// Balance scales each drawn waveform to its own peak.
	Balance bool
	// Picture is the PNG file to write. Empty means inspect.png in the output folder.
	Picture string
}

// Inspect draws one shot as a stage's misfit sees it: the processed observed
// and synthetic gathers, the adjoint source, and the method's inner state. It
// returns the picture's path. It does not claim the output folder, so it can
// look at an inversion that is running.
func (s *Session) Inspect(ctx context.Context, job *Job, options InspectOptions) (string, error) {
	s.resumable.Store(false)
	p, err := s.plan(ctx, job, differentiating)
	if err != nil {
		return "", err
	}
	if options.Stage < 0 || options.Stage > len(p.stages) {
		return "", fault.Input("%s has %s, so there is no --stage %d", p.file.Path, words.Count(len(p.stages), "stage"), options.Stage)
	}
	if !(options.Progress >= 0 && options.Progress <= 1) {
		return "", fault.Input("--progress runs from 0, at a stage's first iteration, to 1 at its last; not %g", options.Progress)
	}
	shot := len(p.survey.Shots) / 2
	if options.Shot != nil {
		if shot, err = p.survey.Numbered(*options.Shot); err != nil {
			return "", naming(p.file.Path, err)
		}
	}
	velocity, err := p.inspectedVelocity(options.Velocity)
	if err != nil {
		return "", err
	}
	e, err := s.newEvaluator(p, p.stages[max(options.Stage, 1)-1])
	if err != nil {
		return "", err
	}
	defer e.close()
	if err := e.refresh(ctx, 0, options.Progress, velocity); err != nil {
		return "", err
	}
	path := cmp.Or(options.Picture, p.outputFile("inspect.png"))
	return path, s.Lead(func() error {
		figure, err := e.inspect(ctx, shot, velocity, options.Balance)
		if err == nil && options.Picture == "" {
			err = os.MkdirAll(p.output(), 0o777)
		}
		if err != nil {
			return err
		}
		return figure.Save(path)
	})
}

func (p *plan) inspectedVelocity(path string) ([]float32, error) {
	if path == "" {
		return p.earth.start, nil
	}
	// The [model] table's byte and axis order are those of its own files.
	velocity, _, err := p.earth.readVelocities(path, modelio.Options{})
	if err != nil {
		return nil, err
	}
	if low, high := slices.Min(velocity), slices.Max(velocity); low < float32(p.earth.lower) || high > float32(p.earth.upper) {
		return nil, fault.Input("%s runs from %.6g to %.6g m/s, outside the job's bounds, %g to %g; set wider bounds in [model]", path, low, high, p.earth.lower, p.earth.upper)
	}
	return velocity, nil
}

func (e *evaluator) inspect(ctx context.Context, shot int, velocity []float32, balance bool) (figure plot.Figure, err error) {
	st, id := e.stage, e.plan.survey.Shots[shot].ID
	err = e.simulate(ctx, st.singly([]int{shot}), velocity, func(_ int, x experiment, recorded []float32) error {
		synthetic, _ := x.Apply(recorded, e.round.filter)
		objective := x.refresh(st.misfit, synthetic, e.round.context)
		adjoint := synthetic.Clone()
		value := objective.Evaluate(synthetic, adjoint.Data)
		figure.Title = fmt.Sprintf("Shot %d, stage %d: %s, %g-%g Hz, misfit %.5g", id, st.number, st.Misfit, st.band.Low, st.band.High, value)
		figure.Panels = []plot.Panel{
			plot.GatherPanel{Title: "Observed", Gather: x.Observed, Balance: balance},
			plot.GatherPanel{Title: "Synthetic", Gather: synthetic, Balance: balance, OwnScale: !alikeInSize(synthetic, x.Observed)},
			plot.GatherPanel{Title: "Adjoint source", Gather: adjoint, Balance: balance, OwnScale: true},
		}
		if inspector, ok := objective.(misfits.Inspector); ok {
			for _, panel := range inspector.Inspect(synthetic) {
				figure.Panels = append(figure.Panels, innerPanel(panel, balance))
			}
		}
		return nil
	})
	if err == nil && len(figure.Panels) == 0 {
		err = fault.Input("%s: shot %d has no trace left in stage %d: all are dead, killed, muted or outside the offsets; choose another with --shot", e.plan.file.Path, id, st.number)
	}
	return figure, err
}

// alikeInSize reports whether one colour scale would show both gathers.
func alikeInSize(a, b gather.Gather) bool {
	ratio := dsp.Dot(a.Data, a.Data) / dsp.Dot(b.Data, b.Data)
	return ratio > 0.1 && ratio < 10
}

// innerPanel draws times in blue and red, and all else as gathers are drawn.
func innerPanel(panel misfits.Panel, balance bool) plot.GatherPanel {
	drawn := plot.GatherPanel{Title: panel.Name, Unit: panel.Unit, Gather: panel.Gather}
	if panel.Unit == "s" {
		drawn.Unit, drawn.Signed, drawn.Clip = "Time (s)", true, 99.9
		return drawn
	}
	waveform := slices.ContainsFunc(panel.Gather.Data, func(v float32) bool { return v < 0 })
	drawn.OwnScale, drawn.Balance = true, balance && waveform
	if !waveform {
		drawn.Unit = cmp.Or(drawn.Unit, "Value")
	}
	return drawn
}
