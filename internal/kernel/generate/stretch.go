package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// stretcher emits one variant of kernel.Set.Stretch.
type stretcher struct {
	width
	*block
	alongX bool
	factor []reg.VecVirtual
	decay  reg.VecVirtual
}

// stretch emits a variant and returns its name.
func stretch(w width, radius int, alongX bool) string {
	name := fmt.Sprintf("stretchAcrossOrder%dWith%s", 2*radius, w.name)
	if alongX {
		name = fmt.Sprintf("stretchAlongOrder%dWith%s", 2*radius, w.name)
	}
	function(name, "(f *Frame, op *Op)")
	s := stretcher{width: w, block: newBlock(), alongX: alongX}
	s.unitIsWidth = alongX
	for k := 1; k <= radius; k++ {
		s.factor = append(s.factor, s.broadcast(member(s.frame, "Frame_Stencil+Stencil_Factor").Offset(k*cellBytes)))
	}
	s.decay = s.broadcast(member(s.frame, "Frame_Decay"))
	scratch, fluxView := member(s.frame, "Frame_Scratch"), member(s.op, "Op_Flux")
	state, stateView := member(s.frame, "Frame_State"), member(s.op, "Op_State")
	fluxWalker, stateWalker := s.viewWalker(fluxView, true), s.viewWalker(stateView, true)

	s.filterDifference(
		s.follow(fluxWalker, s.address(scratch, fluxView)),
		s.follow(s.fieldWalker(), s.address(member(s.frame, "Frame_Current"), member(s.op, "Op_Start"))),
		s.follow(stateWalker, s.address(state, stateView)),
		member(s.op, "Op_Step"), 0)
	s.filterDifference(
		s.follow(gapless, s.address(scratch, member(s.op, "Op_Out"))),
		s.follow(fluxWalker, s.address(scratch, fluxView)),
		s.follow(stateWalker, s.address(state, stateView, member(s.op, "Op_Second"))),
		member(s.op, "Op_FluxStep"), 2)
	VZEROUPPER()
	RET()
	return name
}

// filterDifference emits out = F D in over the block, with the gain and the
// feedback in the profile's tables from the given one.
func (s *stretcher) filterDifference(out, in, state reg.Register, step Mem, table int) {
	const tableBytes = unit * cellBytes
	profileView := member(s.op, "Op_Profile")
	profile := s.address(profileView)
	gainAt, feedbackAt := at(profile).Offset(table*tableBytes), at(profile).Offset((table+1)*tableBytes)
	gain, feedback := map[int]reg.VecVirtual{}, map[int]reg.VecVirtual{}
	if s.alongX {
		s.eachVector(func(offset int) {
			gain[offset], feedback[offset] = s.load(gainAt.Offset(offset)), s.load(feedbackAt.Offset(offset))
		})
	} else {
		s.follow(s.viewWalker(profileView, false), profile)
		s.beforeRow = func() {
			rowGain, rowFeedback := s.broadcast(gainAt), s.broadcast(feedbackAt)
			s.eachVector(func(offset int) { gain[offset], feedback[offset] = rowGain, rowFeedback })
		}
	}
	taps := newLadder(step)
	tap := func(k int) Mem { return taps.rung(in, k) }
	if len(s.factor) == rungsPerBase {
		farthest := GP64()
		LEAQ(taps.rung(taps.stride, 4), farthest)
		tap = func(k int) Mem {
			if k == rungsPerBase {
				return Mem{Base: in, Index: farthest, Scale: 1}
			}
			return taps.rung(in, k)
		}
	}
	ahead := inBytes(member(s.op, "Op_Ahead"))
	s.loops(func() {
		PREFETCHT1(Mem{Base: state, Index: ahead, Scale: 1})
		s.eachVector(func(offset int) {
			memory, value := s.load(at(state).Offset(offset)), s.load(tap(0).Offset(offset))
			for k, weight := range s.factor {
				VFMADD231PS(tap(k+1).Offset(offset), weight, value)
			}
			VFNMADD231PS(feedback[offset], memory, value)
			VFMADD213PS(value, s.decay, memory)
			VMULPS(gain[offset], value, value)
			VMOVUPS(value, at(out).Offset(offset))
			VMOVUPS(memory, at(state).Offset(offset))
		})
	})
}
