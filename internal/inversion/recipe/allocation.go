package recipe

// StepSolves is the number of wave solves that a step on a batch or on coded sums has.
func (f Facts) StepSolves() int { return f.solves() }
