package picking

import (
	"math"
	"slices"

	"skipless/internal/dsp"
)

// A stepRule gives the samples, from `earliest` to `latest`, on the trace before
// `trace` from which a path steps to sample `at` for nothing. Neither may fall as
// `at` rises.
type stepRule func(trace, at int) (earliest, latest int)

// bestPath returns the sample on each trace that maximises the summed score,
// less `stiffness` for each sample by which a step breaks the rule, and that sum.
func bestPath(scores [][]float32, free stepRule, stiffnesses []float32) (path []float64, sum float64) {
	n := len(scores[0])
	from := make([][]int32, len(scores))
	total, reach, origin := slices.Clone(scores[0]), make([]float32, n), make([]int32, n)
	queue := make([]int, 0, n)
	for i := 1; i < len(scores); i++ {
		stiffness := stiffnesses[i]
		// Two sweeps find the best way to each sample of the trace before.
		for t := range n {
			reach[t], origin[t] = total[t], int32(t)
			if t > 0 && reach[t-1]-stiffness >= reach[t] {
				reach[t], origin[t] = reach[t-1]-stiffness, origin[t-1]
			}
		}
		for t := n - 2; t >= 0; t-- {
			if reach[t+1]-stiffness > reach[t] {
				reach[t], origin[t] = reach[t+1]-stiffness, origin[t+1]
			}
		}
		// The head of the queue is the best of the samples that the rule allows.
		from[i], queue = make([]int32, n), queue[:0]
		head, next := 0, 0
		for t := range n {
			earliest, latest := free(i, t)
			beyond := max(0, -latest, earliest-(n-1))
			for ; next <= min(max(latest, 0), n-1); next++ {
				for len(queue) > head && reach[queue[len(queue)-1]] < reach[next] {
					queue = queue[:len(queue)-1]
				}
				queue = append(queue, next)
			}
			for head < len(queue)-1 && queue[head] < earliest {
				head++
			}
			total[t] = scores[i][t] + reach[queue[head]] - stiffness*float32(beyond)
			from[i][t] = origin[queue[head]]
		}
	}
	at := slices.Index(total, slices.Max(total))
	path, sum = make([]float64, len(scores)), float64(total[at])
	for i := len(path) - 1; i >= 0; i-- {
		path[i] = float64(at)
		if i > 0 {
			at = int(from[i][at])
		}
	}
	return path, sum
}

// parallelTo is the rule that a path runs parallel to a guide.
func parallelTo(guide []float64) stepRule {
	steps := make([]int, len(guide))
	for i := 1; i < len(guide); i++ {
		steps[i] = int(math.Round(guide[i]) - math.Round(guide[i-1]))
	}
	return func(trace, at int) (earliest, latest int) { return at - steps[trace], at - steps[trace] }
}

// pathAlong returns the sample on each trace that maximises the summed score,
// less `stiffness` for each sample by which a step differs from the guide's.
func pathAlong(scores [][]float32, guide []float64, stiffness float64) []float64 {
	path, _ := bestPath(scores, parallelTo(guide), slices.Repeat([]float32{float32(stiffness)}, len(scores)))
	return path
}

// trend fits a robust line (Theil and Sen's) of time against offset through a
// path near each trace, on its own side of the source.
func trend(offsets, path []float64) []float64 {
	const reach = 5 // traces
	guide := make([]float64, len(path))
	for i, offset := range offsets {
		var near []int
		for j := max(0, i-reach); j <= min(len(path)-1, i+reach); j++ {
			if offsets[j]*offset > 0 || j == i {
				near = append(near, j)
			}
		}
		var slopes, times []float64
		for a, j := range near {
			for _, k := range near[a+1:] {
				if apart := offsets[k] - offsets[j]; apart > 0 {
					slopes = append(slopes, (path[k]-path[j])/apart)
				}
			}
		}
		slope := middle(slopes)
		for _, j := range near {
			times = append(times, path[j]+slope*(offset-offsets[j]))
		}
		guide[i] = middle(times)
	}
	return guide
}

// middle is the median, taken half way between the middle two of an even number.
func middle(values []float64) float64 {
	if len(values) == 0 {
		return 0
	}
	return (dsp.Median(values) + dsp.Quantile(values, (float64((len(values)-1)/2)+0.5)/float64(len(values)))) / 2
}
