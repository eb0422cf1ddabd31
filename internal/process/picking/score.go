package picking

import "math"

const (
	// plainClarity is that of an arrival that nobody would mistake. It scores 0.8.
	plainClarity = 8.0
	// chance is the clarity that noise alone often gives.
	chance = 2.5
)

// strength rises with a lobe's clarity from 0 to 1.
func strength(clarity float64) float64 {
	square := clarity * clarity
	return square / (square + plainClarity*plainClarity/4)
}

// scoreLobes rates each of so many samples as the onset of a first arrival that
// starts in the direction `polarity`, or in either if that is 0. A clear lobe
// scores up to 1, less the score of the clearest before it, so that a loud later
// wave does not outscore a faint first one.
func scoreLobes(lobes []lobe, polarity float64, samples int) []float32 {
	scores := make([]float32, samples)
	var earlier float32
	for i, next := 0, 0; i < samples; i++ {
		for ; next < len(lobes) && lobes[next].onset+eighth < float64(i); next++ {
			earlier = max(earlier, float32(lobes[next].significance()))
		}
		scores[i] = -earlier
	}
	for _, l := range lobes {
		if l.sign*polarity < 0 {
			continue
		}
		for i := max(0, int(l.onset-l.width())+1); i < min(samples, int(l.onset+l.width())+1); i++ {
			scores[i] = max(scores[i], float32(l.score(float64(i))-l.forerunner))
		}
	}
	return scores
}

// width is how far from its onset a lobe scores, in samples.
func (l lobe) width() float64 { return eighth + min(l.uncertainty, eighth) }

// score is the lobe's strength at its onset, and falls to 0 a width away.
func (l lobe) score(at float64) float64 {
	away := (at - l.onset) / l.width()
	return l.lasting * strength(l.clarity) * (1 - away*away)
}

// significance is how surely the lobe is more than noise, from 0 to 1.
func (l lobe) significance() float64 {
	return l.lasting * max(0, strength(l.clarity)-strength(chance)) / (1 - strength(chance))
}

// nearestLobe returns the lobe that a path at this sample stands for, if there is one.
func nearestLobe(lobes []lobe, polarity, at float64) (best lobe, found bool) {
	most := math.Inf(-1)
	for _, l := range lobes {
		away := (at - l.onset) / half
		score := strength(l.clarity) - away*away
		if score > 0 && score-l.forerunner > most && l.sign*polarity >= 0 && l.clarity > 1 {
			best, most, found = l, score-l.forerunner, true
		}
	}
	return best, found
}
