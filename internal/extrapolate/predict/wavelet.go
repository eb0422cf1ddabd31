package predict

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sync"

	"skipless/internal/dsp"
	"skipless/internal/fault"
	"skipless/internal/gather"
	"skipless/internal/grid"
	"skipless/internal/model"
	"skipless/internal/ranks/pool"
	"skipless/internal/setup"
	"skipless/internal/survey"
)

// fittedWavelet is the data's wavelet, where the job leaves it to be estimated. It
// is fitted when it is first asked for.
type fittedWavelet struct {
	sync.Mutex
	wavelet gather.Gather
}

// DataWavelet returns the wavelet that a shot was recorded with. If the job has
// it estimated, one is fitted to the near traces of a few shots.
func (x *Predictor) DataWavelet(ctx context.Context, shot int) (gather.Gather, error) {
	if !x.unknownWavelet() {
		w := x.Setup.Wavelet(shot)
		// It goes through the same filter as the traces.
		const ringingPeriods, samplesPerPeriod = 4, 4
		band, reach := x.chain.Band(), ringingPeriods/x.High
		axis := gather.Axis{Start: w.Start - reach, Interval: 1.0 / samplesPerPeriod / band.High}
		axis.Samples = int((w.End() + reach - axis.Start) / axis.Interval)
		return dsp.Resample(w, axis, band), nil
	}
	x.fitted.Lock()
	defer x.fitted.Unlock()
	var err error
	if x.fitted.wavelet.Data == nil {
		x.fitted.wavelet, err = x.fitWavelet(ctx)
	}
	return x.fitted.wavelet, err
}

func (x *Predictor) fitWavelet(ctx context.Context) (fitted gather.Gather, err error) {
	const fittedShots = 5
	sim, err := x.NewBroadband(x.Setup.File.Solver.Order)
	if err != nil {
		return fitted, err
	}
	medium, err := sim.Medium(x.Setup.Velocity().Start)
	if err != nil {
		return fitted, err
	}
	workers := pool.New(1, 0, 1)
	defer workers.Close()
	recorded, simulated := gather.Gather{Axis: x.FineAxis()}, gather.Gather{Axis: x.FineAxis()}
	for _, i := range setup.Spread(x.Setup.Active, fittedShots) {
		traces, err := x.screened(i)
		if err != nil {
			return fitted, err
		}
		near := survey.Shot{Source: x.Setup.Survey.Shots[i].Source}
		for _, trace := range nearTraces(x.Setup.Survey.Shots[i], model.NearCells*grid.Coarsest(sim.Mesh.Grid)) {
			near.Receivers = append(near.Receivers, x.Setup.Survey.Shots[i].Receivers[trace])
			recorded.Data = append(recorded.Data, dsp.Resample(traces.Part(trace, trace+1), recorded.Axis, dsp.Band{}).Data...)
		}
		if traces, err = sim.Simulate(ctx, workers[0], medium, near); err != nil {
			return fitted, err
		}
		simulated.Data = append(simulated.Data, traces.Data...)
	}
	fitted = x.FitWavelet(recorded, simulated)
	if fitted.Data == nil {
		return fitted, fault.Input("%s: the traces nearest the sources are all dead, so no wavelet can be fitted for extrapolation; give one in [source], without estimate", x.Setup.File.Path)
	}
	return fitted, nil
}

// nearTraces lists the traces nearest a shot's source, passing over those within
// a distance of it if there are others.
func nearTraces(shot survey.Shot, distance float64) []int {
	const wanted = 8
	offsets, traces := shot.Offsets(), make([]int, len(shot.Receivers))
	rank := func(trace int) float64 {
		if offset := math.Abs(offsets[trace]); offset >= distance {
			return offset
		}
		return math.MaxFloat64
	}
	for i := range traces {
		traces[i] = i
	}
	slices.SortStableFunc(traces, func(a, b int) int { return cmp.Compare(rank(a), rank(b)) })
	return traces[:min(wanted, len(traces))]
}
