package inversion

import (
	"context"
	"slices"

	"skipless/internal/gather"
	"skipless/internal/model"
	"skipless/internal/objective"
	"skipless/internal/process"
	"skipless/internal/ranks"
	"skipless/internal/rundir"
	"skipless/internal/setup/stage"
	"skipless/internal/survey"
)

// shotWavelet is the source estimated for the survey's shot of that index.
type shotWavelet struct {
	Shot    int
	Wavelet gather.Gather
}

// writeWavelets estimates the source in a model and writes it: one trace for the
// survey, or one a shot, held-out ones too.
func writeWavelets(ctx context.Context, sim *objective.Simulator, at model.Values) (err error) {
	job := sim.Stage.Setup
	var found []shotWavelet
	rows := len(job.Survey.Shots)
	switch sim.Stage.Estimate {
	case process.Survey:
		found, err = surveyWavelets(ctx, sim, at)
		rows = len(found)
	case process.PerShot:
		found, err = shotWavelets(ctx, sim, at)
	}
	if err != nil || !sim.Team.Leads() || len(found) == 0 {
		return err
	}
	// A shot with no trace to fit keeps a row of zeros.
	wavelets, ids := gather.New(found[0].Wavelet.Axis, rows), make([]int, rows)
	for _, w := range found {
		copy(wavelets.Trace(w.Shot), w.Wavelet.Data)
	}
	for shot := range ids {
		ids[shot] = job.Survey.Shots[shot].ID
	}
	return survey.WriteWavelets(job.OutputFile(rundir.Wavelets), wavelets, ids)
}

// surveyWavelets returns each of the job's wavelets through the survey's one filter.
func surveyWavelets(ctx context.Context, sim *objective.Simulator, at model.Values) (found []shotWavelet, err error) {
	job := sim.Stage.Setup
	filter, err := sim.EstimateSource(ctx, sim.Share(job.Active), at)
	if err != nil {
		return nil, err
	}
	for shot := range max(job.Wavelets.Traces(), 1) {
		found = append(found, filteredWavelet(sim.Stage, shot, filter))
	}
	return found, nil
}

func shotWavelets(ctx context.Context, sim *objective.Simulator, at model.Values) ([]shotWavelet, error) {
	st := sim.Stage
	tasks := sim.Share(slices.Concat(st.Setup.Active, st.Setup.HeldOut))
	found := make([]shotWavelet, len(tasks))
	err := sim.Simulate(ctx, tasks, at, func(i int, x objective.Simulated) error {
		found[i] = filteredWavelet(st, tasks[i].Shots[0], st.Chain.SourceFilter(x.SourceSums(x.Recorded)))
		return nil
	})
	if err != nil {
		return nil, err
	}
	return ranks.FromAll(sim.Team, slices.DeleteFunc(found, func(w shotWavelet) bool { return w.Wavelet.Data == nil }))
}

func filteredWavelet(st *stage.Stage, shot int, filter *process.SourceFilter) shotWavelet {
	return shotWavelet{Shot: shot, Wavelet: st.Chain.EstimatedWavelet(st.Setup.Wavelet(shot), filter, st.Setup.Recorded.Interval)}
}
