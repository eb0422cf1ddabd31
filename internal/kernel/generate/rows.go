package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"skipless/internal/simd/asmgen"
)

func rowLoops() {
	function("differenceAVX2", "(snapshot []Half, current, previous, a, b []float32, p, q float32)")
	p, q := avx2.Parameter("p"), avx2.Parameter("q")
	eachCell(func(cell map[string]Mem) {
		now, before := YMM(), YMM()
		VMULPS(cell["a"], p, now)
		VMULPS(cell["b"], q, before)
		VMULPS(cell["previous"], before, before)
		VFMSUB231PS(cell["current"], now, before)
		VCVTPS2PH(U8(0), before, cell["snapshot"]) // rounds to nearest
	}, "snapshot", "current", "previous", "a", "b")

	function("correlateAVX2", "(image []float32, snapshot []Half, current, previous []float32, p, q float32)")
	p, q = avx2.Parameter("p"), avx2.Parameter("q")
	eachCell(func(cell map[string]Mem) {
		change, sum := YMM(), avx2.Load(cell["image"])
		VMULPS(cell["previous"], q, change)
		VFMSUB231PS(cell["current"], p, change)
		VFMADD231PS(widen(cell["snapshot"]), change, sum)
		VMOVUPS(sum, cell["image"])
	}, "image", "snapshot", "current", "previous")

	function("addSquaresAVX2", "(sum []float32, snapshot []Half)")
	eachCell(func(cell map[string]Mem) {
		value := widen(cell["snapshot"])
		VFMADD213PS(cell["sum"], value, value)
		VMOVUPS(value, cell["sum"])
	}, "sum", "snapshot")

	combine()
	peak()
}

func widen(halves Mem) reg.VecVirtual {
	v := YMM()
	VCVTPH2PS(halves, v)
	return v
}

// eachCell emits the rest of a function: body for each vector of some slices,
// the first of which gives the length. One named snapshot holds halves.
func eachCell(body func(cell map[string]Mem), slices ...string) {
	var bases []reg.Register
	for _, name := range slices {
		bases = append(bases, asmgen.Base(name))
	}
	index := GP64()
	XORQ(index, index)
	asmgen.CountDown(asmgen.Length(slices[0]), unit, func() {
		eachVector(avx2, func(offset int) {
			cell := map[string]Mem{}
			for i, name := range slices {
				cell[name] = element(bases[i], index).Offset(offset)
				if name == "snapshot" {
					cell[name] = Mem{Base: bases[i], Index: index, Scale: cellBytes / 2, Disp: offset / 2}
					if offset == 0 {
						PREFETCHT1(cell[name].Offset(4096)) // about a band ahead
					}
				}
			}
			body(cell)
		})
		ADDQ(U8(unit), index)
	})
	asmgen.End()
}

// combine keeps as many sums in registers as the remaining width allows, to
// hide the latency of each.
func combine() {
	function("combineAVX2", "(out, in, weights []float32, stride int)")
	out, in, left := asmgen.Base("out"), asmgen.Base("in"), asmgen.Length("out")
	stride := asmgen.Integer("stride")
	SHLQ(U8(2), stride)
	for _, cells := range []int{4 * unit, 2 * unit, unit} {
		top, next := asmgen.NewLabel("wide"), asmgen.NewLabel("narrower")
		Label(string(top))
		CMPQ(left, U8(cells))
		JL(next)
		sums := make([]reg.VecVirtual, cells/window)
		for i := range sums {
			sums[i] = avx2.Zero()
		}
		row, weight := GP64(), asmgen.Base("weights")
		MOVQ(in, row)
		asmgen.CountDown(asmgen.Length("weights"), 1, func() {
			w := avx2.Broadcast(at(weight))
			for i, sum := range sums {
				VFMADD231PS(at(row).Offset(i*avx2.Bytes), w, sum)
			}
			ADDQ(stride, row)
			ADDQ(U8(cellBytes), weight)
		})
		for i, sum := range sums {
			VMOVUPS(sum, at(out).Offset(i*avx2.Bytes))
		}
		ADDQ(U32(cells*cellBytes), out)
		ADDQ(U32(cells*cellBytes), in)
		SUBQ(U8(cells), left)
		JMP(top)
		Label(string(next))
	}
	asmgen.End()
}

// peak compares magnitudes as integers, which is quicker and orders them alike.
func peak() {
	function("peakAVX2", "(field []float32, width, rows, stride int) float32")
	row, stride := asmgen.Base("field"), asmgen.Integer("stride")
	largest, mask := avx2.Zero(), YMM()
	VPCMPEQD(mask, mask, mask)
	VPSRLD(U8(1), mask, mask)
	asmgen.CountDown(asmgen.Integer("rows"), 1, func() {
		cell := GP64()
		MOVQ(row, cell)
		asmgen.CountDown(asmgen.Integer("width"), unit, func() {
			eachVector(avx2, func(offset int) {
				magnitude := YMM()
				VPAND(at(cell).Offset(offset), mask, magnitude)
				VPMAXSD(magnitude, largest, largest)
			})
			ADDQ(U8(unit*cellBytes), cell)
		})
		LEAQ(element(row, stride), row)
	})
	other := YMM()
	VPERM2I128(U8(1), largest, largest, other)
	VPMAXSD(other, largest, largest)
	for _, shuffle := range []uint8{0x4e, 0xb1} {
		VPSHUFD(U8(shuffle), largest, other)
		VPMAXSD(other, largest, largest)
	}
	VZEROUPPER()
	Store(largest.AsX(), ReturnIndex(0))
	RET()
}
