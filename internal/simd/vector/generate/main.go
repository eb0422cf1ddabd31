// Command generate writes the AVX2 forms of package vector's loops.
package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"skipless/internal/simd/asmgen"
)

const (
	lanes     = 8
	registers = 4 // sums in flight, to hide the latency of an addition
)

func main() {
	build.ConstraintExpr("amd64")
	correlate()
	pushSigns()
	distance("absoluteDistanceAVX2", false)
	distance("squaredDistanceAVX2", true)
	keepLeast()
	blend()
	energy()
	least()
	reach()
	build.Generate()
}

func at(slice, index reg.Register) operand.Mem {
	return operand.Mem{Base: slice, Index: index, Scale: 4}
}

// over emits body for index = 0, step, ... below the slice's length, which is not zero.
func over(slice string, step int, body func(index reg.Register)) {
	length, index := asmgen.Length(slice), build.GP64()
	build.XORQ(index, index)
	build.Label("next_" + slice)
	body(index)
	build.ADDQ(operand.U8(step), index)
	build.CMPQ(index, length)
	build.JL(operand.LabelRef("next_" + slice))
}

// summed emits body with fresh sums for each block of out, and stores them there.
func summed(body func(t reg.Register, sums []reg.VecVirtual)) {
	out := asmgen.Base("out")
	over("out", lanes*registers, func(t reg.Register) {
		sums := make([]reg.VecVirtual, registers)
		for i := range sums {
			sums[i] = asmgen.AVX2.Zero()
		}
		body(t, sums)
		for i, sum := range sums {
			build.VMOVUPS(sum, at(out, t).Offset(4*lanes*i))
		}
	})
}

func correlate() {
	asmgen.Begin("correlateAVX2", "func(out, in, taps []float32)")
	in, taps := asmgen.Base("in"), asmgen.Base("taps")
	summed(func(t reg.Register, sums []reg.VecVirtual) {
		window := build.GP64()
		build.LEAQ(at(in, t), window)
		over("taps", 1, func(k reg.Register) {
			tap := build.YMM()
			build.VBROADCASTSS(at(taps, k), tap)
			for i, sum := range sums {
				product := build.YMM()
				build.VMULPS(at(window, k).Offset(4*lanes*i), tap, product)
				build.VADDPS(product, sum, sum)
			}
		})
	})
	asmgen.End()
}

func pushSigns() {
	asmgen.Begin("pushSignsAVX2", "func(codes []uint32, values []float32)")
	codes, values, nothing := asmgen.Base("codes"), asmgen.Base("values"), asmgen.AVX2.Zero()
	over("codes", lanes, func(t reg.Register) {
		code, positive := build.YMM(), build.YMM()
		build.VCMPPS(operand.U8(2), at(values, t), nothing, positive) // 0 <= value gives -1
		build.VMOVDQU(at(codes, t), code)
		build.VPADDD(code, code, code)
		build.VPSUBD(positive, code, code)
		build.VMOVDQU(code, at(codes, t))
	})
	asmgen.End()
}

func distance(name string, squared bool) {
	asmgen.Begin(name, "func(out, a, b []float32, stride, rows int)")
	a, b, stride := asmgen.Base("a"), asmgen.Base("b"), asmgen.Integer("stride")
	magnitude := asmgen.AVX2.Zero()
	build.VPCMPEQD(magnitude, magnitude, magnitude)
	build.VPSRLD(operand.U8(1), magnitude, magnitude)
	summed(func(t reg.Register, sums []reg.VecVirtual) {
		left, index := asmgen.Integer("rows"), build.GP64()
		build.MOVQ(t, index)
		build.Label("next_row")
		for i, sum := range sums {
			difference := build.YMM()
			build.VMOVUPS(at(a, index).Offset(4*lanes*i), difference)
			build.VSUBPS(at(b, index).Offset(4*lanes*i), difference, difference)
			if squared {
				build.VMULPS(difference, difference, difference)
			} else {
				build.VANDPS(magnitude, difference, difference)
			}
			build.VADDPS(difference, sum, sum)
		}
		build.ADDQ(stride, index)
		build.DECQ(left)
		build.JG(operand.LabelRef("next_row"))
	})
	asmgen.End()
}

func keepLeast() {
	asmgen.Begin("keepLeastAVX2", "func(least []float32, labels []int32, values []float32, label int32)")
	least, labels, values := asmgen.Base("least"), asmgen.Base("labels"), asmgen.Base("values")
	label := build.YMM()
	build.VMOVD(build.Load(build.Param("label"), build.GP32()), label.AsX())
	build.VPBROADCASTD(label.AsX(), label)
	over("least", lanes, func(t reg.Register) {
		value, old, smaller := build.YMM(), build.YMM(), build.YMM()
		build.VMOVUPS(at(values, t), value)
		build.VMOVUPS(at(least, t), old)
		build.VCMPPS(operand.U8(1), old, value, smaller)
		build.VBLENDVPS(smaller, value, old, old)
		build.VMOVUPS(old, at(least, t))
		build.VMOVUPS(at(labels, t), old)
		build.VBLENDVPS(smaller, label, old, old)
		build.VMOVUPS(old, at(labels, t))
	})
	asmgen.End()
}

func blend() {
	asmgen.Begin("blendAVX2", "func(out []float32, a float32, x []float32, b float32, y []float32)")
	out, x, y, a, b := asmgen.Base("out"), asmgen.Base("x"), asmgen.Base("y"), asmgen.AVX2.Parameter("a"), asmgen.AVX2.Parameter("b")
	over("out", lanes, func(t reg.Register) {
		first, second := build.YMM(), build.YMM()
		build.VMULPS(at(x, t), a, first)
		build.VMULPS(at(y, t), b, second)
		build.VADDPS(second, first, first)
		build.VMOVUPS(first, at(out, t))
	})
	asmgen.End()
}

func energy() {
	asmgen.Begin("energyAVX2", "func(x []float32, lanes *[8]float32)")
	x, sum := asmgen.Base("x"), asmgen.AVX2.Zero()
	over("x", lanes, func(t reg.Register) {
		square := build.YMM()
		build.VMOVUPS(at(x, t), square)
		build.VMULPS(square, square, square)
		build.VADDPS(square, sum, sum)
	})
	build.VMOVUPS(sum, operand.Mem{Base: asmgen.Integer("lanes")})
	asmgen.End()
}

func least() {
	asmgen.Begin("leastAVX2", "func(values []float32) int")
	values, smallest, other := asmgen.Base("values"), build.YMM(), build.YMM()
	build.VMOVUPS(operand.Mem{Base: values}, smallest)
	over("values", lanes, func(t reg.Register) { build.VMINPS(at(values, t), smallest, smallest) })
	build.VPERM2F128(operand.U8(1), smallest, smallest, other)
	build.VMINPS(other, smallest, smallest)
	for _, exchange := range []operand.U8{0b01001110, 0b10110001} {
		build.VPERMILPS(exchange, smallest, other)
		build.VMINPS(other, smallest, smallest)
	}
	index, found := build.GP64(), build.GP64()
	build.MOVQ(operand.I32(-lanes), index)
	build.Label("search")
	build.ADDQ(operand.U8(lanes), index)
	build.VCMPPS(operand.U8(8), at(values, index), smallest, other) // equal or unordered, so NaN too ends it
	build.VMOVMSKPS(other, found.As32())
	build.BSFL(found.As32(), found.As32())
	build.JZ(operand.LabelRef("search"))
	build.ADDQ(found, index)
	build.Store(index, build.ReturnIndex(0))
	asmgen.End()
}

func reach() {
	asmgen.Begin("reachAVX2", "func(out []float32, sample float32, others []float32, base float32, tolls, prices []float32)")
	out, others, tolls, prices := asmgen.Base("out"), asmgen.Base("others"), asmgen.Base("tolls"), asmgen.Base("prices")
	sample, constant := asmgen.AVX2.Parameter("sample"), asmgen.AVX2.Parameter("base")
	over("out", lanes, func(t reg.Register) {
		sum := build.YMM()
		build.VSUBPS(at(others, t), sample, sum)
		build.VMULPS(sum, sum, sum)
		build.VADDPS(constant, sum, sum)
		build.VADDPS(at(tolls, t), sum, sum)
		build.VSUBPS(at(prices, t), sum, sum)
		build.VMOVUPS(sum, at(out, t))
	})
	asmgen.End()
}
