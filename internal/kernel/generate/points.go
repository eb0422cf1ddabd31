package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"skipless/internal/simd/asmgen"
)

// Sizes of kernel.Segment, kernel.Tap and kernel.Term; package kernel tests them.
const segmentBytes, tapBytes, termBytes = 24, 40, 48

// window is kernel.Window: one AVX2 vector.
const window = 8

func pointLoops() {
	function("sampleAVX2", "(lines, field []float32, segments []Segment)")
	eachSegment(func(weight reg.VecVirtual, line Mem, cell func(reg.Register) Mem, fields []reg.Register) {
		sum := avx2.Load(line)
		VFMADD231PS(cell(fields[0]), weight, sum)
		VMOVUPS(sum, line)
	}, "field")

	function("injectAVX2", "(field, coefficient, lines []float32, segments []Segment)")
	eachSegment(func(weight reg.VecVirtual, line Mem, cell func(reg.Register) Mem, fields []reg.Register) {
		value, sum := YMM(), avx2.Load(cell(fields[0]))
		VMULPS(line, weight, value)
		VFMADD231PS(cell(fields[1]), value, sum)
		VMOVUPS(sum, cell(fields[0]))
	}, "field", "coefficient")

	collect()
	spread()
	accumulate()
}

func element(base, index reg.Register) Mem { return Mem{Base: base, Index: index, Scale: cellBytes} }

func loadInt32(from Mem) reg.GPVirtual {
	r := GP64()
	MOVLQSX(from, r)
	return r
}

// eachItem emits the rest of a function: body for every group of structs in a
// slice, which may be empty.
func eachItem(slice string, group, bytes int, body func(item reg.Register)) {
	item, left, done := asmgen.Base(slice), asmgen.Length(slice), asmgen.NewLabel("done")
	TESTQ(left, left)
	JZ(done)
	asmgen.CountDown(left, group, func() {
		body(item)
		ADDQ(U32(group*bytes), item)
	})
	Label(string(done))
	asmgen.End()
}

func eachSegment(body func(weight reg.VecVirtual, line Mem, cell func(reg.Register) Mem, fields []reg.Register), names ...string) {
	lines := asmgen.Base("lines")
	var fields []reg.Register
	for _, name := range names {
		fields = append(fields, asmgen.Base(name))
	}
	eachItem("segments", 1, segmentBytes, func(segment reg.Register) {
		weight := avx2.Broadcast(member(segment, "Segment_Weight"))
		cell, line := asmgen.Copy(member(segment, "Segment_Field")), loadInt32(member(segment, "Segment_Line"))
		asmgen.CountDown(loadInt32(member(segment, "Segment_Count")), window, func() {
			body(weight, element(lines, line), func(field reg.Register) Mem { return element(field, cell) }, fields)
			ADDQ(U8(window), cell)
			ADDQ(U8(window), line)
		})
	})
}

// collect sums eight windows at once, so that they share the horizontal adds.
func collect() {
	function("collectAVX2", "(values, lines []float32, taps []Tap)")
	values, lines := asmgen.Base("values"), asmgen.Base("lines")
	eachItem("taps", window, tapBytes, func(tap reg.Register) {
		var sums func(from, count int) reg.VecVirtual
		sums = func(from, count int) reg.VecVirtual {
			if count == 1 {
				product := avx2.Load(element(lines, loadInt32(member(tap, "Tap_Line").Offset(from*tapBytes))))
				VMULPS(member(tap, "Tap_Weights").Offset(from*tapBytes), product, product)
				return product
			}
			low, high := sums(from, count/2), sums(from+count/2, count/2)
			VHADDPS(high, low, low)
			return low
		}
		low, high, crossed := sums(0, window/2), sums(window/2, window/2), YMM()
		VPERM2F128(U8(0x21), high, low, crossed)
		VBLENDPS(U8(0xf0), high, low, low)
		VADDPS(crossed, low, low)
		VMOVUPS(low, at(values))
		ADDQ(U8(avx2.Bytes), values)
	})
}

func spread() {
	function("spreadAVX2", "(lines, values []float32, taps []Tap)")
	lines, values := asmgen.Base("lines"), asmgen.Base("values")
	eachItem("taps", 1, tapBytes, func(tap reg.Register) {
		line := element(lines, loadInt32(member(tap, "Tap_Line")))
		value, sum := avx2.Broadcast(element(values, loadInt32(member(tap, "Tap_Point")))), avx2.Load(line)
		VFMADD231PS(member(tap, "Tap_Weights"), value, sum)
		VMOVUPS(sum, line)
	})
}

func accumulate() {
	function("accumulateAVX2", "(out, gain, in []float32, terms []Term)")
	out, gain, in := asmgen.Base("out"), asmgen.Base("gain"), asmgen.Base("in")
	eachItem("terms", 1, termBytes, func(term reg.Register) {
		cell := asmgen.Copy(member(term, "Term_Out"))
		value, sum := avx2.Load(element(in, asmgen.Copy(member(term, "Term_In")))), avx2.Load(element(out, cell))
		VMULPS(member(term, "Term_Weights"), value, value)
		VFMADD231PS(element(gain, cell), value, sum)
		VMOVUPS(sum, element(out, cell))
	})
}
