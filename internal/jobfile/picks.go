package jobfile

// FitsPicks reports whether the stage's misfit or its penalty compares travel times with first breaks.
func (s Stage) FitsPicks() bool { return s.Misfit == FirstBreaks || s.FirstBreaks > 0 }
