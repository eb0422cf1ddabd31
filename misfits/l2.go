package misfits

func init() {
	registry["l2"] = func(Options) (Misfit, error) { return leastSquares{}, nil }
}

// leastSquares is ½‖u − d‖², summed over samples. Choose it when amplitudes can
// be trusted and the model already predicts arrivals to half a period.
type leastSquares struct{ observed []float32 }

func (leastSquares) Traits() Traits { return Traits{Exact: true} }

func (leastSquares) Refresh(_, observed Gather, _ Context) Objective {
	return leastSquares{observed.Data}
}

func (l leastSquares) Evaluate(synthetic Gather, adjoint []float32) float64 {
	var sum float64
	for i, d := range l.observed {
		residual := synthetic.Data[i] - d
		sum += float64(residual) * float64(residual)
		if adjoint != nil {
			adjoint[i] = residual
		}
	}
	return sum / 2
}
