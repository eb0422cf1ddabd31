// Package asmgen holds the steps that the generators of x86 loops share. Only
// they import it, so avo is no part of the binary.
package asmgen

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// Begin starts a function that keeps none of its pointers.
func Begin(name, signature string) {
	build.TEXT(name, build.NOSPLIT, signature)
	build.Pragma("noescape")
}

// End returns, with the upper halves of the registers cleared for the SSE code
// that follows.
func End() {
	build.VZEROUPPER()
	build.RET()
}

// Base loads the address of the first item of a slice parameter.
func Base(slice string) reg.Register { return build.Load(build.Param(slice).Base(), build.GP64()) }

// Length loads the length of a slice parameter.
func Length(slice string) reg.Register { return build.Load(build.Param(slice).Len(), build.GP64()) }

// Integer loads a parameter that is an int or a pointer.
func Integer(name string) reg.Register { return build.Load(build.Param(name), build.GP64()) }

// Copy puts a 64-bit value in a register of its own.
func Copy(from operand.Op) reg.GPVirtual {
	r := build.GP64()
	build.MOVQ(from, r)
	return r
}

var labels int

// NewLabel returns a label that no other has.
func NewLabel(name string) operand.LabelRef {
	labels++
	return operand.LabelRef(fmt.Sprint(name, labels))
}

// CountDown emits body, repeated while counter, less step each time, stays
// positive. It runs at least once.
func CountDown(counter operand.Op, step int, body func()) {
	top := NewLabel("loop")
	build.Label(string(top))
	body()
	build.SUBQ(operand.U8(step), counter)
	build.JG(top)
}
