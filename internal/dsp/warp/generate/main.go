// Command generate writes the AVX2 forms of the kernels in package warp.
package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"skipless/internal/simd/asmgen"
)

// vectors is how many registers of eight lags one turn of a loop fills.
const vectors = 2

func main() {
	kernel("addSquaresAVX2", 2, func(sum, row reg.VecVirtual, weight reg.VecVirtual) {
		build.VSUBPS(weight, row, row)
		build.VMULPS(row, row, row) // not fused, so that every CPU gives the same bits
		build.VADDPS(row, sum, sum)
	})
	kernel("lowerAVX2", 1, func(least, row reg.VecVirtual, weight reg.VecVirtual) {
		build.VADDPS(weight, row, row)
		build.VMINPS(row, least, least)
	})
	build.Generate()
}

// kernel emits out[l] = combine(out[l], in[l+stride·j], weights[j]) over all j
// and l. There is at least one weight, and out is a positive multiple of 16 long.
func kernel(name string, stride int, combine func(out, in, weight reg.VecVirtual)) {
	asmgen.Begin(name, "func(out, in, weights []float32)")
	out := asmgen.Base("out")
	left := asmgen.Length("out")
	in := asmgen.Base("in")
	weights := asmgen.Base("weights")
	count := asmgen.Length("weights")

	build.Label("block")
	var results [vectors]reg.VecVirtual
	for v := range results {
		results[v] = asmgen.AVX2.Load(operand.Mem{Base: out, Disp: 32 * v})
	}
	j, source := build.GP64(), build.GP64()
	build.XORQ(j, j)
	build.MOVQ(in, source)

	build.Label("term")
	weight := asmgen.AVX2.Broadcast(operand.Mem{Base: weights, Index: j, Scale: 4})
	for v, result := range results {
		combine(result, asmgen.AVX2.Load(operand.Mem{Base: source, Disp: 32 * v}), weight)
	}
	build.ADDQ(operand.U8(4*stride), source)
	build.INCQ(j)
	build.CMPQ(j, count)
	build.JLT(operand.LabelRef("term"))

	for v, result := range results {
		build.VMOVUPS(result, operand.Mem{Base: out, Disp: 32 * v})
	}
	build.ADDQ(operand.U8(32*vectors), out)
	build.ADDQ(operand.U8(32*vectors), in)
	build.SUBQ(operand.U8(8*vectors), left)
	build.JGT(operand.LabelRef("block"))
	asmgen.End()
}
