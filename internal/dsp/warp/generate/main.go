// Command generate writes the AVX2 forms of the kernels in package warp.
package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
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
	build.TEXT(name, build.NOSPLIT, "func(out, in, weights []float32)")
	build.Pragma("noescape")
	out := build.Load(build.Param("out").Base(), build.GP64())
	left := build.Load(build.Param("out").Len(), build.GP64())
	in := build.Load(build.Param("in").Base(), build.GP64())
	weights := build.Load(build.Param("weights").Base(), build.GP64())
	count := build.Load(build.Param("weights").Len(), build.GP64())

	build.Label("block")
	var results [vectors]reg.VecVirtual
	for v := range results {
		results[v] = build.YMM()
		build.VMOVUPS(operand.Mem{Base: out, Disp: 32 * v}, results[v])
	}
	j, source := build.GP64(), build.GP64()
	build.XORQ(j, j)
	build.MOVQ(in, source)

	build.Label("term")
	weight := build.YMM()
	build.VBROADCASTSS(operand.Mem{Base: weights, Index: j, Scale: 4}, weight)
	for v, result := range results {
		row := build.YMM()
		build.VMOVUPS(operand.Mem{Base: source, Disp: 32 * v}, row)
		combine(result, row, weight)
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
	build.VZEROUPPER()
	build.RET()
}
