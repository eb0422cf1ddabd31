package jobs

import (
	"context"
	"slices"

	"skipless/internal/dsp"
	"skipless/internal/modelio"
)

// Gradient evaluates the first stage's misfit at the job's velocity model, and
// returns it. It writes the derivative by each node's velocity to gradient.f32
// in the output folder, raw: with no mask, weighting, smoothing or penalty.
func (s *Session) Gradient(ctx context.Context, job *Job) (float64, error) {
	s.resumable.Store(false)
	p, err := s.begin(ctx, job, differentiating, "gradient")
	if err != nil {
		return 0, err
	}
	st, velocity := p.stages[0], p.earth.start
	e, err := s.newEvaluator(p, st)
	if err != nil {
		return 0, err
	}
	defer e.close()
	if err := e.refresh(ctx, 0, 0, velocity); err != nil {
		return 0, err
	}
	result, err := e.first(ctx, velocity, false)
	if err != nil {
		return 0, err
	}
	if err := e.reportLeftOut(); err != nil {
		return 0, err
	}
	return result.misfit, s.Lead(func() error {
		gradient := st.mesh.gradient(velocity, result.velocity, result.gradient, 1)
		if slices.ContainsFunc(gradient, func(g float32) bool { return !dsp.Finite(float64(g)) }) {
			return st.notFinite()
		}
		path := p.outputFile(gradientName)
		if err := modelio.Write(path, p.earth.grid, gradient); err != nil {
			return err
		}
		event := s.log.Info("gradient").Str("method", st.Misfit).Floats64("band", st.Band).Float64("misfit", result.misfit)
		logSpent(event, s.clock.seconds(), [activities]float64{}).Send()
		s.logWritten(path).Msgf("wrote %s", path)
		return nil
	})
}
