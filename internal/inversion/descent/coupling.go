package descent

import (
	"slices"

	"skipless/internal/model"
	"skipless/internal/ranks/slab"
	"skipless/internal/setup/stage"
)

// decoupled returns the preconditioner M P Mᵀ, where M takes back from the velocity
// the part of another property's update that a change of velocity would mimic. The
// optimiser then works as if on the mean speed over all directions, and on what the
// anisotropy adds to it, which the data tell apart far better than they do the speed
// along the axis and the anisotropy.
func decoupled(st *stage.Stage, slabs slab.Layout, precondition func([]float32) []float32) func([]float32) []float32 {
	coupled := slices.ContainsFunc(st.Inverted, func(p model.Property) bool { return p.Coupling != 0 })
	if !coupled || st.Inverted[0].Name != model.Velocity {
		return precondition
	}
	speeds := slabs.Part(st.Inverted[0].Start)
	return func(gradient []float32) []float32 {
		mixed := slices.Clone(gradient)
		parts := st.Inverted.Split(mixed, nil)
		for _, p := range st.Inverted[1:] {
			takeBack(parts[p.Name], parts[model.Velocity], speeds, p.Coupling)
		}
		update := precondition(mixed)
		parts = st.Inverted.Split(update, nil)
		for _, p := range st.Inverted[1:] {
			takeBack(parts[model.Velocity], parts[p.Name], speeds, p.Coupling)
		}
		return update
	}
}

func takeBack(from, other, speeds []float32, coupling float64) {
	for i, speed := range speeds {
		from[i] -= float32(coupling) * speed * other[i]
	}
}
