// Package loops holds the inner loops of the propagators that have more than
// one property. Each is described once, in generate/, and the AVX-512, the AVX2
// and the plain Go forms are all written from that description.
//
// A loop runs over a rectangle of cells in one plane. All its arrays lie in one
// slice of memory, with x varying fastest. The assembly checks no bounds, and
// may read one kernel.Unit to either side of a row that it differentiates.
package loops

import "skipless/internal/kernel"

//go:generate go run ./generate

// Block is the extent of a loop. Width is a positive multiple of kernel.Unit,
// and there is at least one row.
type Block struct{ Width, Rows int }

// View places an array in the memory: its value for the block's first cell, and
// the stride from one row to the next. A stride of zero repeats a row. For an
// array in half precision both count kernel.Halves.
type View struct{ Start, Row int }

// Variant is what the loops are specialised for.
type Variant struct {
	Radius int // of the stencils, from kernel.MinRadius to kernel.MaxRadius
	ThreeD bool
	Lossy  bool // whether waves attenuate
}

// Select returns the loops of a variant for an instruction set of package simd,
// which the CPU must have.
func Select(instructions string, v Variant) *Set {
	if bind, found := vectorSets[instructions]; found {
		return bind(v)
	}
	return goSet(v)
}

func (v Variant) radiusIndex() int { return v.Radius - kernel.MinRadius }

func index(choice bool) int {
	if choice {
		return 1
	}
	return 0
}

// row returns a row of an array, moved by some values.
func row[T float32 | kernel.Half](memory []T, v View, z, moved, width int) []T {
	return memory[v.Start+z*v.Row+moved:][:width]
}
