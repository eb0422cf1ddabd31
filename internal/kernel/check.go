package kernel

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
)

// trial is a small problem on which an implementation is compared with the
// reference.
type trial struct {
	frame Frame
	op    Op
}

// newTrial fills every array that a block of the given size touches with
// seeded noise.
func newTrial(radius, width, rows, planes int) trial {
	row := width + Unit
	plane, margin := row*rows, Unit+MaxRadius*row*rows
	size := planes*plane + 2*margin
	memory := make([]float32, 9*size)
	random := rand.New(rand.NewPCG(1, uint64(radius)))
	for i := range memory {
		memory[i] = random.Float32() - 0.5
	}
	return trial{
		Frame{
			Memory: memory, Current: 0, Previous: size, Coefficient: 2 * size, State: 3 * size, Scratch: 5 * size,
			Row: row, Plane: plane, Decay: 0.9, Stencil: NewStencil(radius, [3]float64{9, 11, 10}),
		},
		Op{
			Start: margin, Width: width, Rows: rows, Planes: planes, Centre: -3,
			Given: [3]int{size, 2 * size, 3 * size}, Out: size,
			Flux: View{margin, row, plane}, State: View{0, width, plane}, Second: size,
		},
	}
}

// compare runs two operations on copies of the trial and compares all memory.
func (t trial) compare(run, want func(*Frame, *Op)) error {
	a, b := t, t
	a.frame.Memory, b.frame.Memory = slices.Clone(t.frame.Memory), slices.Clone(t.frame.Memory)
	run(&a.frame, &a.op)
	want(&b.frame, &b.op)
	for i, expected := range b.frame.Memory {
		if got := a.frame.Memory[i]; got != expected && !(math.Abs(float64(got-expected)) <= 1e-5) {
			return fmt.Errorf("value %d is %g, not %g", i, got, expected)
		}
	}
	return nil
}

// checkUpdate compares one variant of the update with the reference.
func (t trial) checkUpdate(set *Set, radius int, axes, stretched Axes) error {
	if err := t.compare(set.Update(radius, axes, stretched), reference.Update(radius, axes, stretched)); err != nil {
		return fmt.Errorf("update of order %d on axes %03b, stretched %03b: %w", 2*radius, axes, stretched, err)
	}
	return nil
}

// checkStretch compares the stretch along one axis with the reference; sign
// picks the side.
func (t trial) checkStretch(set *Set, radius, axis, sign int) error {
	t.op.Step = sign * [3]int{1, t.frame.Plane, t.frame.Row}[axis]
	t.op.FluxStep = -t.op.Step
	t.op.Profile = [3]View{{}, {Plane: 1}, {Row: 1}}[axis].shifted(t.frame.Coefficient)
	if axis == 0 {
		t.op.Width = Unit
	}
	if err := t.compare(set.Stretch(radius, axis == 0), reference.Stretch(radius, axis == 0)); err != nil {
		return fmt.Errorf("stretch of order %d along axis %d: %w", 2*radius, axis, err)
	}
	return nil
}

// selfCheck runs a sample of the stencil loops that holds every instruction
// they use. It takes well under a millisecond.
func selfCheck(set *Set) error {
	const radius, all = MaxRadius, AlongX | AlongY | AlongZ
	t := newTrial(radius, 2*Unit, 2, 2)
	for _, err := range []error{
		newTrial(radius, 2*Unit, 2, 1).checkUpdate(set, radius, AlongX|AlongZ, 0),
		t.checkUpdate(set, radius, all, AlongZ),
		t.checkStretch(set, radius, 0, 1),
		t.checkStretch(set, radius, 2, -1),
	} {
		if err != nil {
			return err
		}
	}
	return nil
}
