package migrate

import (
	"cmp"
	"math"

	"skipless/internal/dsp"
	"skipless/internal/fault"
	"skipless/internal/gather"
	"skipless/internal/grid"
	"skipless/internal/setup"
	"skipless/internal/survey"
	"skipless/internal/textfile/words"
)

// mute silences a trace until the direct wave has passed. Where the velocity grows
// with depth, every diving wave is earlier than that.
type mute struct {
	time, velocity float64 // it ends at time + distance / velocity
	taper          float64 // the seconds over which it then opens
	shots          []survey.Shot
}

const (
	// waveletEnergy is the share of a wavelet's energy that has passed when it ends.
	waveletEnergy = 0.99
	// estimatedPeriods is the length of a wavelet that is yet to be estimated.
	estimatedPeriods = 1.5
	// checkedShots is how many shots are looked at for reflections before any solve.
	checkedShots = 8
)

func (p *plan) chooseMute(velocity []float32, frequency float64) mute {
	var atSources []float64
	for _, shot := range p.job.Survey.Shots {
		atSources = append(atSources, float64(velocity[p.job.Grid.Nearest(shot.Source)]))
	}
	length := waveletEnd(p.job.Wavelet(0))
	if p.job.File.Source.Estimate {
		length = max(length, estimatedPeriods/frequency)
	}
	return mute{
		time:     *cmp.Or(p.table.MuteTime, new(words.ThreeFigures(length))),
		velocity: cmp.Or(p.table.MuteVelocity, words.ThreeFigures(dsp.Median(atSources))),
		taper:    1 / frequency,
		shots:    p.job.Survey.Shots,
	}
}

// waveletEnd is the time by which nearly all of a wavelet has passed.
func waveletEnd(wavelet gather.Gather) float64 {
	left := waveletEnergy * dsp.Dot(wavelet.Data, wavelet.Data)
	for i, value := range wavelet.Data {
		left -= float64(value) * float64(value)
		if left <= 0 {
			return wavelet.Time(i)
		}
	}
	return 0
}

// apply is an objective.Weigh.
func (m mute) apply(shot int, kept []int, g gather.Gather) {
	source := m.shots[shot].Source
	for r, index := range kept {
		receiver, trace := m.shots[shot].Receivers[index], g.Trace(r)
		opens := m.time + math.Hypot(horizontalDistance(source, receiver), receiver[grid.Z]-source[grid.Z])/m.velocity
		for i := 0; i < len(trace) && g.Time(i) < opens+m.taper; i++ {
			trace[i] *= float32(dsp.Ramp((g.Time(i) - opens) / m.taper))
		}
	}
}

func horizontalDistance(a, b grid.Point) float64 {
	return math.Hypot(a[grid.X]-b[grid.X], a[grid.Y]-b[grid.Y])
}

// checkReflections refuses a job whose processing and mute leave no trace with more
// than the mute's own taper, in shots from all over the survey.
func (p *plan) checkReflections() error {
	for _, shot := range setup.Spread(p.job.Active, checkedShots) {
		raw, err := p.job.Survey.Read(shot)
		if err != nil {
			return err
		}
		prepared, err := p.stage.Chain.Prepare(p.job.Survey.Shots[shot], raw)
		if err != nil {
			return err
		}
		muted := prepared.Observed.Clone()
		p.mute.apply(shot, prepared.Kept, muted)
		for r := range prepared.Kept {
			var live int
			for _, value := range muted.Trace(r) {
				if value != 0 {
					live++
				}
			}
			if float64(live)*muted.Interval > 2*p.mute.taper {
				return nil
			}
		}
	}
	return p.job.Naming(fault.Input("there are no reflections to migrate: the records, or the job's windows and mutes, end with the direct wave, "+
		"which passes at %g s plus the distance over %g m/s; in [migration], processing = { window = {}, bottom_mute = {} } opens them, "+
		"and mute_time and mute_velocity move that line", p.mute.time, p.mute.velocity))
}
