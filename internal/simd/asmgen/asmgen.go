// Package asmgen holds the steps that the generators of AVX2 loops share. Only
// they import it, so avo is no part of the binary.
package asmgen

import (
	"github.com/mmcloughlin/avo/build"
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
