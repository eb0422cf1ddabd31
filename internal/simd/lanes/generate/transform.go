package main

import (
	"math"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"skipless/internal/simd/asmgen"
)

// A butterfly hands each of its outputs to `emit` as soon as it is made, which
// keeps the live registers within sixteen.
type butterfly func(input func(k int) number, emit func(j int, y number))

func butterfly2(input func(int) number, emit func(int, number)) {
	a, b := input(0), input(1)
	emit(0, a.plus(b))
	emit(1, a.minus(b))
}

func butterfly3(input func(int) number, emit func(int, number)) {
	a, b, c := input(0), input(1), input(2)
	sum := b.plus(c)
	turn := b.minus(c).scaled(asmgen.AVX2.Broadcast(build.ConstData("sin60", operand.U32(math.Float32bits(0.8660254037844386)))))
	mid := a.minus(sum.scaled(asmgen.AVX2.Broadcast(build.ConstData("half", operand.U32(math.Float32bits(0.5))))))
	emit(0, a.plus(sum))
	emit(1, mid.minusI(turn))
	emit(2, mid.plusI(turn))
}

func butterfly4(input func(int) number, emit func(int, number)) {
	a, c := input(0), input(2)
	even, evenLess := a.plus(c), a.minus(c)
	b, d := input(1), input(3)
	odd, oddLess := b.plus(d), b.minus(d)
	emit(0, even.plus(odd))
	emit(2, even.minus(odd))
	emit(1, evenLess.minusI(oddLess))
	emit(3, evenLess.plusI(oddLess))
}

// multiples returns 1, 2 and 3 times a count of bins, in bytes.
func multiples(bins reg.Register) [4]reg.Register {
	var bytes [4]reg.Register
	for k := 1; k < len(bytes); k++ {
		bytes[k] = build.GP64()
		build.IMUL3Q(operand.U32(k*binBytes), bins, bytes[k])
	}
	return bytes
}

func pass(radix int, name string, combine butterfly) {
	asmgen.Begin(name, "func(dst, src []Bin, twiddles []complex64, groups, stride int)")
	dst, src, twiddles := asmgen.Base("dst"), asmgen.Base("src"), asmgen.Base("twiddles")
	groups, stride := asmgen.Integer("groups"), asmgen.Integer("stride")
	part := asmgen.Copy(groups)
	build.IMULQ(stride, part)
	in, out := multiples(part), multiples(stride)
	indexed := func(pointer reg.Register, steps [4]reg.Register, k int) operand.Mem {
		if k == 0 {
			return at(pointer, 0)
		}
		return operand.Mem{Base: pointer, Index: steps[k], Scale: 1}
	}
	repeat("group", groups, func() {
		repeat("bin", asmgen.Copy(stride), func() {
			combine(func(k int) number { return load(indexed(src, in, k)) }, func(j int, y number) {
				if j > 0 {
					y = y.times(shared(at(twiddles, 8*(j-1))))
				}
				y.store(indexed(dst, out, j))
			})
			advance(binBytes, dst, src)
		})
		build.ADDQ(out[radix-1], dst)
		advance(8*(radix-1), twiddles)
	})
	asmgen.End()
}

// lastBin points at the last bin of a slice.
func lastBin(name string) reg.Register {
	last := asmgen.Length(name)
	build.DECQ(last)
	build.IMUL3Q(operand.U32(binBytes), last, last)
	build.ADDQ(asmgen.Base(name), last)
	return last
}

func untangle() {
	asmgen.Begin("untangleAVX2", "func(dst, src []Bin, twiddles []complex64, scale float32)")
	dst, src, dstEnd, srcEnd, twiddles := asmgen.Base("dst"), asmgen.Base("src"), lastBin("dst"), lastBin("src"), asmgen.Base("twiddles")
	factor := asmgen.AVX2.Parameter("scale")
	repeat("pair", asmgen.Length("twiddles"), func() {
		a, b := load(at(src, 0)), load(at(srcEnd, 0))
		even := number{add(a.re, b.re), sub(a.im, b.im)}.scaled(factor)
		odd := number{sub(a.re, b.re), add(a.im, b.im)}.times(shared(at(twiddles, 0)))
		even.plus(odd).store(at(dst, 0))
		number{sub(even.re, odd.re), sub(odd.im, even.im)}.store(at(dstEnd, 0))
		advance(binBytes, dst, src)
		advance(-binBytes, dstEnd, srcEnd)
		advance(8, twiddles)
	})
	asmgen.End()
}

func reverse() {
	asmgen.Begin("reverseAVX2", "func(bins []Bin)")
	first, last, pairs := asmgen.Base("bins"), lastBin("bins"), asmgen.Length("bins")
	build.SHRQ(operand.U8(1), pairs)
	repeat("pair", pairs, func() {
		a, b := load(at(first, 0)), load(at(last, 0))
		a.store(at(last, 0))
		b.store(at(first, 0))
		advance(binBytes, first)
		advance(-binBytes, last)
	})
	asmgen.End()
}

func products() {
	for _, adds := range []bool{false, true} {
		name := map[bool]string{false: "filterAVX2", true: "addFilteredAVX2"}[adds]
		asmgen.Begin(name, "func(dst, src []Bin, response []complex64)")
		dst, src, response := asmgen.Base("dst"), asmgen.Base("src"), asmgen.Base("response")
		repeat("bin", asmgen.Length("dst"), func() {
			y := load(at(src, 0)).times(shared(at(response, 0)))
			if adds {
				y = load(at(dst, 0)).plus(y)
			}
			y.store(at(dst, 0))
			advance(binBytes, dst, src)
			advance(8, response)
		})
		asmgen.End()
	}

	asmgen.Begin("multiplyAVX2", "func(dst, a, b []Bin)")
	dst, a, b := asmgen.Base("dst"), asmgen.Base("a"), asmgen.Base("b")
	repeat("bin", asmgen.Length("dst"), func() {
		load(at(a, 0)).times(load(at(b, 0))).store(at(dst, 0))
		advance(binBytes, dst, a, b)
	})
	asmgen.End()

	asmgen.Begin("accumulateAVX2", "func(sum, a, b []Bin)")
	dst, a, b = asmgen.Base("sum"), asmgen.Base("a"), asmgen.Base("b")
	repeat("bin", asmgen.Length("sum"), func() {
		x, y := load(at(a, 0)), load(at(b, 0))
		product := number{add(mul(x.re, y.re), mul(x.im, y.im)), sub(mul(x.im, y.re), mul(x.re, y.im))}
		load(at(dst, 0)).plus(product).store(at(dst, 0))
		advance(binBytes, dst, a, b)
	})
	asmgen.End()
}
