package objective

import (
	"fmt"
	"math"
	"sync/atomic"

	"skipless/internal/dsp"
	"skipless/internal/gather"
	"skipless/internal/process"
	"skipless/internal/setup/stage"
)

// loudness compares the data's amplitude with the synthetics', over shots. It
// counts in whole numbers, so that the order of the shots does not matter.
type loudness struct{ decibels, shots atomic.Int64 }

// fitsAmplitudes reports whether the wavelet's own scale decides the misfit.
func fitsAmplitudes(st *stage.Stage) bool { return st.Misfit == "l2" && st.Estimate == process.Known }

func (l *loudness) add(synthetic, observed gather.Gather) {
	_, simulated := dsp.Moments(synthetic.Data)
	_, recorded := dsp.Moments(observed.Data)
	if decibels := 20 * math.Log10(recorded/simulated); dsp.Finite(decibels) {
		l.decibels.Add(int64(math.Round(decibels)))
		l.shots.Add(1)
	}
}

// loudnessWarning warns, from the totals of all ranks, where no change of velocity
// could make up the difference in amplitude, so that l2 would only distort the model.
func loudnessWarning(st *stage.Stage, decibels, shots int64) string {
	const mostDecibels = 12 // a factor of four
	mean := float64(decibels) / float64(max(shots, 1))
	if math.Abs(mean) <= mostDecibels {
		return ""
	}
	return fmt.Sprintf(`stage %d: the data are about %.2g times as strong as the synthetics, and l2 compares amplitudes; set estimate = true in [source], or misfit = "correlation", or scale the wavelet`,
		st.Number, math.Pow(10, mean/20))
}
