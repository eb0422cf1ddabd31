package main

import (
	"math"
	"strings"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"skipless/internal/simd/asmgen"
)

// array is an argument of a kernel that runs over rows of channels.
type array struct {
	name string
	// width is how many runs of channels make its row: 0 for one row that serves all.
	width int
}

// places gives the address of the eight channels in hand: in an array's row, or
// with "x'" in the second half of a row of x.
type places map[string]operand.Mem

func (p places) load(name string) reg.VecVirtual { return asmgen.AVX2.Load(p[name]) }

func constant(bits uint32) reg.VecVirtual {
	word, v := build.GP32(), build.YMM()
	build.MOVL(operand.U32(bits), word)
	build.VMOVD(word, v.AsX())
	build.VPBROADCASTD(v.AsX(), v)
	return v
}

// overRows emits a kernel. Prepare emits what comes before the loops, and
// returns their body.
func overRows(name string, arrays []array, prepare func() func(places)) {
	var names []string
	for _, a := range arrays {
		names = append(names, a.name)
	}
	asmgen.Begin(name, "func(rows, channels int, "+strings.Join(names, ", ")+" []float32)")
	body := prepare()
	rows, run, at := asmgen.Integer("rows"), step("channels"), build.GP64()
	p, widths := places{}, map[string]int{}
	for _, a := range arrays {
		base := asmgen.Base(a.name)
		p[a.name], widths[a.name] = operand.Mem{Base: base, Index: at, Scale: 1}, a.width
		if a.width == 2 {
			second := build.GP64()
			build.LEAQ(operand.Mem{Base: base, Index: run, Scale: 1}, second)
			p[a.name+"'"], widths[a.name+"'"] = operand.Mem{Base: second, Index: at, Scale: 1}, 2
			names = append(names, a.name+"'")
		}
	}
	build.Label("row")
	build.SUBQ(operand.U8(1), rows)
	build.JLT(operand.LabelRef("done"))
	build.XORQ(at, at)
	build.Label("channels")
	body(p)
	build.ADDQ(operand.U8(32), at)
	build.CMPQ(at, run)
	build.JLT(operand.LabelRef("channels"))
	for _, name := range names {
		for range widths[name] {
			build.ADDQ(run, p[name].Base)
		}
	}
	build.JMP(operand.LabelRef("row"))
	build.Label("done")
	asmgen.End()
}

// softener returns a function that emits 1/(1+|b|).
func softener() func(b reg.VecVirtual) reg.VecVirtual {
	one, magnitude := constant(math.Float32bits(1)), constant(math.MaxInt32)
	return func(b reg.VecVirtual) reg.VecVirtual {
		r := build.YMM()
		build.VANDPS(magnitude, b, r)
		build.VADDPS(one, r, r)
		build.VDIVPS(r, one, r)
		return r
	}
}

func channelwise() {
	overRows("rectifyAVX2", []array{{"y", 1}, {"x", 1}, {"slopes", 0}}, func() func(places) {
		return func(p places) {
			x, sloped := p.load("x"), build.YMM()
			build.VMULPS(p["slopes"], x, sloped)
			build.VBLENDVPS(x, sloped, x, sloped)
			build.VMOVUPS(sloped, p["y"])
		}
	})
	overRows("rectifyBackAVX2", []array{{"dx", 1}, {"dy", 1}, {"x", 1}, {"slopes", 0}, {"dSlopes", 0}}, func() func(places) {
		zero := constant(0)
		return func(p places) {
			x, dy, sloped := p.load("x"), p.load("dy"), build.YMM()
			build.VMULPS(p["slopes"], dy, sloped)
			build.VBLENDVPS(x, sloped, dy, sloped)
			build.VMOVUPS(sloped, p["dx"])
			build.VMINPS(zero, x, x)
			build.VFMADD213PS(p["dSlopes"], dy, x)
			build.VMOVUPS(x, p["dSlopes"])
		}
	})
	overRows("gateAVX2", []array{{"y", 1}, {"x", 2}}, func() func(places) {
		soften := softener()
		return func(p places) {
			b := p.load("x'")
			build.VMULPS(soften(b), b, b)
			build.VMULPS(p["x"], b, b)
			build.VMOVUPS(b, p["y"])
		}
	})
	overRows("gateBackAVX2", []array{{"dx", 2}, {"dy", 1}, {"x", 2}}, func() func(places) {
		soften := softener()
		return func(p places) {
			b, dy := p.load("x'"), p.load("dy")
			r := soften(b)
			build.VMULPS(r, dy, dy)
			build.VMULPS(dy, b, b)
			build.VMULPS(r, dy, dy)
			build.VMULPS(p["x"], dy, dy)
			build.VMOVUPS(b, p["dx"])
			build.VMOVUPS(dy, p["dx'"])
		}
	})
	overRows("momentsAVX2", []array{{"sums", 0}, {"products", 0}, {"x", 1}, {"z", 1}}, func() func(places) {
		return func(p places) {
			x, products := p.load("x"), p.load("products")
			build.VFMADD231PS(p["z"], x, products)
			build.VADDPS(p["sums"], x, x)
			build.VMOVUPS(x, p["sums"])
			build.VMOVUPS(products, p["products"])
		}
	})
	overRows("blendAVX2", []array{{"y", 1}, {"a", 0}, {"x", 1}, {"b", 0}, {"z", 1}, {"shift", 0}}, func() func(places) {
		return func(p places) {
			y := p.load("shift")
			build.VFMADD231PS(p["x"], p.load("a"), y)
			build.VFMADD231PS(p["z"], p.load("b"), y)
			build.VMOVUPS(y, p["y"])
		}
	})
}
