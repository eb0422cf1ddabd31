package kernel

import "slices"

// Profile describes an absorbing layer, in which the second derivative is
// F₂ Dᵀ F₁ D. D is Stencil.Factor, pointing inwards, and each F is a filter
//
//	y = x − feedback × memory;  memory ← Frame.Decay × memory + y;  out = gain × y
//
// in the damped cells. Further in, F₁ is one and F₂ is Scale.
type Profile struct {
	Filters [2]struct{ Gain, Feedback [Damped]float32 } // from the outer edge inwards
	Scale   float32
}

// Sizes of a profile in the forms that the loops read.
const (
	AcrossProfile = (4*Damped + 1 + MaxRadius) * Unit
	AlongProfile  = 5 * Damped
)

func (p *Profile) tables() []float32 {
	return slices.Concat(p.Filters[0].Gain[:], p.Filters[0].Feedback[:], p.Filters[1].Gain[:], p.Filters[1].Feedback[:])
}

// Across repeats each value to fill a Unit: the four tables, the scale, and
// the weights of D after the first, for when registers run short.
func (p *Profile) Across(s *Stencil) (values []float32) {
	for _, value := range slices.Concat(p.tables(), []float32{p.Scale}, s.Factor[1:]) {
		values = append(values, slices.Repeat([]float32{value}, Unit)...)
	}
	return values
}

// Along returns the four tables in the order of x on one side, then the scale
// as a fifth.
func (p *Profile) Along(side int) []float32 {
	values := append(p.tables(), slices.Repeat([]float32{p.Scale}, Damped)...)
	if side == 1 {
		for table := range slices.Chunk(values, Damped) {
			slices.Reverse(table)
		}
	}
	return values
}
