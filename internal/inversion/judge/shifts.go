package judge

import (
	"math"
	"slices"

	"skipless/internal/dsp"
	"skipless/internal/gather"
)

// This file finds the arrivals that a synthetic gather has on the wrong cycle.
//
// An inversion that has skipped a cycle still fits most of each trace, the direct
// wave above all, so a trace is judged by its worst arrival: the two gathers are
// correlated in short windows, and a window is skipped if they are clearly more
// alike at a lag of over half a period than at none.

const (
	samplesPerPeriod = 8
	longestLag       = 2 * samplesPerPeriod
	// neighbours is how many traces on each side share a window, against noise.
	neighbours = 2
	// An arrival has this share of the power of its trace's strongest, and this
	// many times that of its noise.
	faintest, clearOfNoise = 0.03 * 0.03, 6
	// A lag counts if the correlation there reaches alike, and exceeds that at no
	// lag by margin.
	alike, margin = 0.5, 0.2
	// A window's weights on its five periods, which sum to four, follow a raised cosine.
	outerWeight, middleWeight = 0.1, 1.8
	// quietShare of a trace's windows are taken to hold only noise.
	quietShare = 0.1
	// Under these powers, of a gather whose peak is one, lies only what filters and
	// the solver leave where no wave has come.
	recordedFloor, simulatedFloor = 1e-8, 1e-12
)

// traceShift is how a synthetic trace compares with the observed one.
type traceShift struct {
	// Windows counts those in which both have an arrival; with none, nothing is known.
	Windows int
	// Match sums their correlations at no lag.
	Match float64
	// Shift is how much later the observed arrival is, in periods: that of the
	// most clearly skipped window, or else the mean of all.
	Shift float64
}

// Skipped reports whether an arrival is over half a period off.
func (t traceShift) Skipped() bool { return math.Abs(t.Shift) > 0.5 }

// compareArrivals compares two gathers on one axis, whose dominant period is given in seconds.
func compareArrivals(synthetic, observed gather.Gather, period float64) []traceShift {
	periods := int((observed.End()-observed.Start)/period) + 1
	// There is room at both ends for the lags.
	interval := period / samplesPerPeriod
	axis := gather.Axis{Start: observed.Start - longestLag*interval, Interval: interval, Samples: periods*samplesPerPeriod + 2*longestLag}
	var traces []traceShift
	for first, end := range observed.EachLine() {
		u, d := unitPeak(dsp.Resample(synthetic.Part(first, end), axis, dsp.Band{})), unitPeak(dsp.Resample(observed.Part(first, end), axis, dsp.Band{}))
		traces = append(traces, compareLine(u, d, periods)...)
	}
	return traces
}

// unitPeak scales a gather in place, so that its squares stay in range.
func unitPeak(g gather.Gather) gather.Gather {
	if peak := max(slices.Max(g.Data), -slices.Min(g.Data)); peak > 1e-35 {
		dsp.Scale(g.Data, g.Data, 1/peak)
	}
	return g
}

// sums holds a value for each period of each trace.
type sums [][]float64

// windowed sums the products of a with b, each read some samples later, over a
// window of four periods about each period, and over neighbouring traces.
func windowed(a, b gather.Gather, lagA, lagB, periods int) sums {
	cells, out := make(sums, a.Traces()), make(sums, a.Traces())
	for r := range cells {
		cells[r] = make([]float64, periods+4)
		for k := range periods {
			first := longestLag + k*samplesPerPeriod
			x, y := (*[samplesPerPeriod]float32)(a.Trace(r)[first+lagA:]), (*[samplesPerPeriod]float32)(b.Trace(r)[first+lagB:])
			cells[r][2+k] = float64((x[0]*y[0] + x[1]*y[1]) + (x[2]*y[2] + x[3]*y[3]) + (x[4]*y[4] + x[5]*y[5]) + (x[6]*y[6] + x[7]*y[7]))
		}
	}
	for r := range out {
		out[r] = make([]float64, periods)
		for _, c := range cells[max(0, r-neighbours):min(len(cells), r+neighbours+1)] {
			for k := range out[r] {
				out[r][k] += outerWeight*(c[k]+c[k+4]) + c[k+1] + c[k+3] + middleWeight*c[k+2]
			}
		}
	}
	return out
}

func compareLine(u, d gather.Gather, periods int) []traceShift {
	simulated, recorded := windowed(u, u, 0, 0, periods), windowed(d, d, 0, 0, periods)
	correlations := make([]sums, 2*longestLag+1)
	for i := range correlations {
		correlations[i] = windowed(u, d, 0, i-longestLag, periods)
		for r, powers := range windowed(d, d, i-longestLag, i-longestLag, periods) {
			for k, power := range powers {
				correlations[i][r][k] /= math.Sqrt(power*simulated[r][k]) + 1e-300
			}
		}
	}
	traces, byLag := make([]traceShift, u.Traces()), make([]float64, len(correlations))
	for r := range traces {
		noise := dsp.Quantile(recorded[r], quietShare)
		leastRecorded, leastSimulated := max(faintest*slices.Max(recorded[r]), clearOfNoise*noise, recordedFloor), max(faintest*slices.Max(simulated[r]), simulatedFloor)
		var near, worst float64
		for k := range periods {
			if recorded[r][k] <= leastRecorded || simulated[r][k] <= leastSimulated {
				continue
			}
			for i := range byLag {
				byLag[i] = correlations[i][r][k]
			}
			t := &traces[r]
			t.Windows, t.Match = t.Windows+1, t.Match+byLag[longestLag]
			lag, best := peak(byLag, 0, len(byLag))
			if gain := best - byLag[longestLag]; math.Abs(lag) > 0.5 && best > alike && gain > max(margin, worst) {
				t.Shift, worst = lag, gain
			}
			lag, _ = peak(byLag, longestLag-samplesPerPeriod/2, longestLag+samplesPerPeriod/2+1)
			near += lag
		}
		if worst == 0 && traces[r].Windows > 0 {
			traces[r].Shift = near / float64(traces[r].Windows)
		}
	}
	return traces
}

// peak returns the lag, in periods, and the value of the highest of the
// correlations from index first up to end.
func peak(byLag []float64, first, end int) (lag, value float64) {
	value = slices.Max(byLag[first:end])
	i := first + slices.Index(byLag[first:end], value)
	lag = float64(i - longestLag)
	if i > first && i < end-1 && 2*value > byLag[i-1]+byLag[i+1] {
		lag += 0.5 * (byLag[i+1] - byLag[i-1]) / (2*value - byLag[i-1] - byLag[i+1])
	}
	return lag / samplesPerPeriod, value
}
