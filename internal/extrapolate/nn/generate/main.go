// Command generate writes the AVX2 forms of the kernels in package nn.
package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"skipless/internal/simd/asmgen"
)

const (
	tileRows = 6
	// unroll is how many rows of a panel one turn of the main loop takes.
	unroll = 4
)

func main() {
	tile()
	channelwise()
	build.Generate()
}

// step loads a distance between floats, in bytes.
func step(name string) reg.Register {
	r := asmgen.Integer(name)
	build.SHLQ(operand.U8(2), r)
	return r
}

// tile emits one function with a body for each number of rows.
func tile() {
	asmgen.Begin("tileAVX2", "func(rows int, c *float32, cStep int, start *float32, startStep int, a *float32, rowStep, columnStep int, panel *float32, depth int)")
	rows := asmgen.Integer("rows")
	for count := tileRows; count > 1; count-- {
		next := fmt.Sprintf("under%d", count)
		build.CMPQ(rows, operand.U8(count))
		build.JNE(operand.LabelRef(next))
		tileOf(count)
		build.Label(next)
	}
	tileOf(1)
}

func tileOf(rows int) {
	label := func(name string) string { return fmt.Sprintf("%s%d", name, rows) }
	sums := make([][2]reg.VecVirtual, rows)
	start, startStep := asmgen.Integer("start"), step("startStep")
	for row := range sums {
		for half := range sums[row] {
			sums[row][half] = build.YMM()
			build.VMOVUPS(operand.Mem{Base: start, Disp: 32 * half}, sums[row][half])
		}
		build.ADDQ(startStep, start)
	}

	// Two pointers, each with three addressing modes, reach the six rows of a.
	rowStep, columnStep, panel, depth := step("rowStep"), step("columnStep"), asmgen.Integer("panel"), asmgen.Integer("depth")
	bases := []reg.Register{asmgen.Integer("a")}
	if rows > 3 {
		lower := build.GP64()
		build.LEAQ(operand.Mem{Base: bases[0], Index: rowStep, Scale: 2}, lower)
		build.ADDQ(rowStep, lower)
		bases = append(bases, lower)
	}
	terms := func(count int) {
		for k := range count {
			b := [2]reg.VecVirtual{build.YMM(), build.YMM()}
			for half := range b {
				build.VMOVUPS(operand.Mem{Base: panel, Disp: 64*k + 32*half}, b[half])
			}
			for row := range sums {
				at, a := operand.Mem{Base: bases[row/3]}, build.YMM()
				if row%3 > 0 {
					at.Index, at.Scale = rowStep, uint8(row%3)
				}
				build.VBROADCASTSS(at, a)
				for half := range b {
					build.VFMADD231PS(a, b[half], sums[row][half])
				}
			}
			for _, base := range bases {
				build.ADDQ(columnStep, base)
			}
		}
		build.ADDQ(operand.U32(64*count), panel)
		build.SUBQ(operand.U8(count), depth)
	}
	build.Label(label("many"))
	build.CMPQ(depth, operand.U8(unroll))
	build.JLT(operand.LabelRef(label("few")))
	terms(unroll)
	build.JMP(operand.LabelRef(label("many")))
	build.Label(label("few"))
	build.TESTQ(depth, depth)
	build.JZ(operand.LabelRef(label("store")))
	terms(1)
	build.JMP(operand.LabelRef(label("few")))

	build.Label(label("store"))
	c, cStep := asmgen.Integer("c"), step("cStep")
	for row := range sums {
		for half, sum := range sums[row] {
			build.VMOVUPS(sum, operand.Mem{Base: c, Disp: 32 * half})
		}
		build.ADDQ(cStep, c)
	}
	asmgen.End()
}
