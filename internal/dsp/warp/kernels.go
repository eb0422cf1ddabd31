package warp

//go:generate go run ./generate -out kernels_amd64.s -stubs kernels_stubs_amd64.go -pkg warp

// lagBlock divides the length of every row of lags.
const lagBlock = 16

// addSquares adds (observed[l+2j] − synthetic[j])², for every j, to errors[l].
// The observed trace is sampled twice as finely as the synthetic one.
func addSquares(errors, observed, synthetic []float32) {
	if len(synthetic) == 0 {
		return
	}
	observed = observed[:len(errors)+2*len(synthetic)-2]
	if vectorised {
		addSquaresAVX2(errors, observed, synthetic)
		return
	}
	addSquaresGo(errors, observed, synthetic)
}

func addSquaresGo(errors, observed, synthetic []float32) {
	for j, sample := range synthetic {
		for l, d := range observed[2*j:][:len(errors)] {
			errors[l] += float32((d - sample) * (d - sample))
		}
	}
}

// lower lowers least[l] to the smallest of costs[l+j] + steps[j]: one step of
// dynamic programming.
func lower(least, costs, steps []float32) {
	costs = costs[:len(least)+len(steps)-1]
	if vectorised {
		lowerAVX2(least, costs, steps)
		return
	}
	lowerGo(least, costs, steps)
}

func lowerGo(least, costs, steps []float32) {
	for j, step := range steps {
		for l, cost := range costs[j:][:len(least)] {
			least[l] = min(least[l], cost+step)
		}
	}
}
