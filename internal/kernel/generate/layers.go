package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"skipless/internal/simd/asmgen"
)

// damped is kernel.Damped: one AVX2 vector.
const damped = 8

// The tables of a profile, in order; the second filter's follow the first's.
const gainTable, feedbackTable, tablesPerFilter = 0, 1, 2

func factorAt(frame reg.Register, k int) Mem {
	return member(frame, "Frame_Stencil+Stencil_Factor").Offset(k * cellBytes)
}

// filter emits the recursive filter on value, with memory as a spare register.
func filter(value, memory, decay reg.Register, state Mem, gain, feedback Op) {
	VMOVUPS(state, memory)
	VFNMADD231PS(feedback, memory, value)
	VFMADD213PS(value, decay, memory)
	VMOVUPS(memory, state)
	VMULPS(gain, value, value)
}

// pool hands out physical registers. A march needs every one that AVX2 has,
// which avo's allocator does not manage.
type pool []reg.Register

func newPool(w asmgen.Width) *pool {
	var p pool
	for _, r := range reg.Vector.Registers() {
		if int(r.Size()) == w.Bytes && r.PhysicalIndex() < 16 {
			p = append(p, r)
		}
	}
	return &p
}

func (p *pool) take() reg.Register {
	r := (*p)[0]
	*p = (*p)[1:]
	return r
}

func (p *pool) give(registers ...reg.Register) { *p = append(*p, registers...) }

// marcher emits kernel.Set.Across. It takes a vector of columns through the
// whole layer at once, so both differences work on registers.
type marcher struct {
	asmgen.Width
	radius                  int
	registers               *pool
	factor                  []reg.Register // by distance
	decay, memory           reg.Register
	in, out, state, profile reg.Register
	inSteps, outSteps       ladder
}

func across(w asmgen.Width, radius int) string {
	name := fmt.Sprintf("acrossOrder%dWith%s", 2*radius, w.Name)
	function(name, "(f *Frame, op *Op)")
	b := newBlock()
	m := marcher{Width: w, radius: radius, registers: newPool(w), factor: make([]reg.Register, radius+1)}
	m.decay, m.memory = m.registers.take(), m.registers.take()
	VBROADCASTSS(member(b.frame, "Frame_Decay"), m.decay)
	for k := 1; k <= radius && len(*m.registers) > 2*radius+1; k++ { // any others are read from the profile
		m.factor[k] = m.registers.take()
		VBROADCASTSS(factorAt(b.frame, k), m.factor[k])
	}
	field, out, state := member(b.op, "Op_Field"), member(b.op, "Op_Out"), member(b.op, "Op_State")
	m.in = b.address(member(b.frame, "Frame_Current"), field)
	m.out = b.address(member(b.frame, "Frame_Scratch"), out)
	m.state = b.address(member(b.frame, "Frame_State"), state)
	m.profile = b.address(member(b.op, "Op_Profile"))
	m.inSteps, m.outSteps = newLadder(field.Offset(viewRow)), newLadder(out.Offset(viewRow))

	// Each pointer advances so many bytes for each cell along x.
	pointers, views, paces := []reg.Register{m.in, m.out, m.state}, []Mem{field, out, state}, []int{1, 1, 2 * damped}
	skips := make([]Mem, len(pointers))
	for i, view := range views {
		skip := GP64()
		IMUL3Q(I32(-paces[i]), member(b.op, "Op_Width"), skip)
		ADDQ(view.Offset(viewPlane), skip)
		skips[i] = spill(skip)
	}
	planes := AllocLocal(8)
	MOVQ(b.counter("Op_Planes"), planes)
	asmgen.CountDown(planes, 1, func() {
		asmgen.CountDown(b.counter("Op_Width"), unit, func() {
			eachVector(m.Width, m.march)
			for i, pointer := range pointers {
				ADDQ(U32(paces[i]*unit*cellBytes), pointer)
			}
		})
		for i, pointer := range pointers {
			ADDQ(skips[i], pointer)
		}
	})
	asmgen.End()
	return name
}

// climb returns a function that addresses rows 0, 1, 2 ... in turn.
func (l ladder) climb(base reg.Register, offset int) func() Mem {
	rung := 0
	return func() Mem {
		if rung == rungsPerBase {
			next := GP64()
			LEAQ(l.rung(base, rungsPerBase-1), next)
			base, rung = next, 1
		}
		rung++
		return l.rung(base, rung-1).Offset(offset)
	}
}

func (m *marcher) march(offset int) {
	const rowBytes = unit * cellBytes
	entry := func(table, row int) Mem { return at(m.profile).Offset((table*damped + row) * rowBytes) }
	scale := entry(2*tablesPerFilter, 0)
	factor := func(k int) Op {
		if m.factor[k] == nil {
			return entry(2*tablesPerFilter, k)
		}
		return m.factor[k]
	}
	filtered := func(value reg.Register, which, row int) {
		state := at(m.state).Offset((2*row+which)*rowBytes + offset)
		filter(value, m.memory, m.decay, state, entry(which*tablesPerFilter+gainTable, row), entry(which*tablesPerFilter+feedbackTable, row))
	}
	nextIn, nextOut := m.inSteps.climb(m.in, offset), m.outSteps.climb(m.out, offset)

	// rows[i] holds the field, and then in its place the first difference.
	var rows []reg.Register
	for i := range damped + m.radius {
		for len(rows) <= i+m.radius {
			rows = append(rows, m.registers.take())
			VMOVUPS(nextIn(), rows[len(rows)-1])
		}
		for k := 1; k <= m.radius; k++ {
			VFMADD231PS(factor(k), rows[i+k], rows[i])
		}
		if i < damped {
			filtered(rows[i], 0, i)
			if offset == 0 {
				PREFETCHT1(at(m.state).Offset(2 * (2*damped + i) * rowBytes))
				PREFETCHT1(at(m.state).Offset((2*(2*damped+i) + 1) * rowBytes))
			}
		}
		var result reg.Register
		if i < m.radius {
			result = m.registers.take()
			VMOVUPS(rows[i], result)
		} else {
			result = rows[i-m.radius] // its last use
			if m.factor[m.radius] == nil {
				VFMADD132PS(factor(m.radius), rows[i], result)
			} else {
				VFMADD213PS(rows[i], m.factor[m.radius], result)
			}
		}
		for k := min(i, m.radius-1); k >= 1; k-- {
			VFMADD231PS(factor(k), rows[i-k], result)
		}
		if i < damped {
			filtered(result, 1, i)
		} else {
			VMULPS(scale, result, result)
		}
		VMOVUPS(result, nextOut())
		m.registers.give(result)
	}
	m.registers.give(rows[damped:]...)
}

// along emits kernel.Set.Along for one side. Only the outer of a row's two
// vectors is damped, so it gains little from AVX-512.
func along(radius, side int) string {
	name := fmt.Sprintf("along%sOrder%d", [2]string{"Low", "High"}[side], 2*radius)
	function(name, "(f *Frame, op *Op)")
	b := newBlock()
	b.unitIsWidth = true
	inwards, outer, inner := 1-2*side, side*avx2.Bytes, (1-side)*avx2.Bytes
	factor := make([]reg.VecVirtual, radius+1)
	for k := 1; k <= radius; k++ {
		factor[k] = avx2.Broadcast(factorAt(b.frame, k))
	}
	decay, profile := avx2.Broadcast(member(b.frame, "Frame_Decay")), b.address(member(b.op, "Op_Profile"))
	stateView := member(b.op, "Op_State")
	stateWalker := b.viewWalker(stateView)

	// Two loops, with the first differences kept where the result goes, have
	// shorter chains of dependent instructions than one.
	pass := func(which int, difference func(out reg.Register) (outerValue, innerValue reg.VecVirtual)) {
		table := func(index int) reg.VecVirtual {
			return avx2.Load(at(profile).Offset((which*tablesPerFilter + index) * avx2.Bytes))
		}
		gain, feedback := table(gainTable), table(feedbackTable)
		out := b.follow(gapless, b.address(member(b.frame, "Frame_Scratch"), member(b.op, "Op_Out")))
		state := b.follow(stateWalker, b.address(member(b.frame, "Frame_State"), stateView))
		plane := inBytes(stateView.Offset(viewPlane))
		b.loops(func() {
			if which == 0 {
				PREFETCHT1(Mem{Base: state, Index: plane, Scale: 1})
			}
			outerValue, innerValue := difference(out)
			filter(outerValue, YMM(), decay, at(state).Offset(which*avx2.Bytes), gain, feedback)
			VMOVUPS(outerValue, at(out).Offset(outer))
			VMOVUPS(innerValue, at(out).Offset(inner))
		})
	}

	field := member(b.op, "Op_Field")
	in := b.follow(b.viewWalker(field), b.address(member(b.frame, "Frame_Current"), field))
	pass(0, func(reg.Register) (outerValue, innerValue reg.VecVirtual) {
		difference := func(offset int) reg.VecVirtual {
			sum := avx2.Load(at(in).Offset(offset))
			for k := 1; k <= radius; k++ {
				VFMADD231PS(at(in).Offset(offset+k*inwards*cellBytes), factor[k], sum)
			}
			return sum
		}
		return difference(outer), difference(inner)
	})

	scale, beyond := avx2.Load(at(profile).Offset(2*tablesPerFilter*avx2.Bytes)), YMM()
	VXORPS(beyond, beyond, beyond)
	pass(1, func(out reg.Register) (outerValue, innerValue reg.VecVirtual) {
		outerValue, innerValue = avx2.Load(at(out).Offset(outer)), avx2.Load(at(out).Offset(inner))
		innerValue = transposedDifference(innerValue, outerValue, factor, side)
		VMULPS(scale, innerValue, innerValue)
		return transposedDifference(outerValue, beyond, factor, side), innerValue
	})
	asmgen.End()
	return name
}

// transposedDifference emits Dᵀ on a vector, given its outer neighbour.
func transposedDifference(own, outside reg.VecVirtual, factor []reg.VecVirtual, side int) reg.VecVirtual {
	const lane = 4 // VPALIGNR shifts within each half of a vector
	halfway, sum := YMM(), YMM()
	if side == 0 {
		VPERM2F128(U8(0x21), own, outside, halfway)
	} else {
		VPERM2F128(U8(0x21), outside, own, halfway)
	}
	VMOVUPS(own, sum)
	for k := 1; k < len(factor); k++ {
		near, far, by := own, halfway, k
		if k > lane {
			near, far, by = halfway, outside, k-lane
		}
		shifted := far
		if by < lane {
			shifted = YMM()
			if side == 0 {
				VPALIGNR(U8((lane-by)*cellBytes), far, near, shifted)
			} else {
				VPALIGNR(U8(by*cellBytes), near, far, shifted)
			}
		}
		VFMADD231PS(shifted, factor[k], sum)
	}
	return sum
}
