package main

import (
	"fmt"
	"math/bits"
	"slices"
	"strings"
)

// frame is the integer side of a loop on x86: its arguments, its pointers and
// its counters. Each array has a pointer that follows the cell, and a neighbour
// is that pointer plus an odd multiple of a stride, scaled by 1, 2, 4 or 8.
type frame struct {
	text          strings.Builder
	size          int // of the stack frame, in bytes
	argumentBytes int
	offsets       map[*parameter]int // among the arguments

	integers []integer
	places   map[integer]string // a register, or a slot of the stack
	borrowed [2]integer         // what the two spare registers hold
}

// integer is an array's pointer, or an odd multiple of a stride in bytes.
type integer struct {
	parameter *parameter
	multiple  int
}

const (
	wordBytes, floatBytes, halfBytes = 8, 4, 2
	// The arguments are the slice of memory and the struct, which opens with a Block.
	memoryArgument, widthArgument, rowsArgument = "memory_base+0(FP)", "a_Block_Width+24(FP)", "a_Block_Rows+32(FP)"
	firstParameter                              = 5 * wordBytes
	columnCounter                               = "CX"
)

var (
	spareRegisters = [2]string{"AX", "BX"}
	// The integers that are used most get these. The rest stay on the stack.
	integerRegisters = []string{"DX", "SI", "DI", "R8", "R9", "R10", "R11", "R12", "R13", "R14", "R15"}
)

func newFrame(l *loop) *frame {
	f := &frame{argumentBytes: firstParameter, offsets: map[*parameter]int{}, places: map[integer]string{}}
	for _, p := range l.parameters {
		f.offsets[p] = f.argumentBytes
		switch p.kind {
		case strideKind:
			f.argumentBytes += wordBytes
		case scalarKind:
			f.argumentBytes += floatBytes * max(1, p.length)
		default:
			f.argumentBytes += 2 * wordBytes
		}
	}
	f.argumentBytes = (f.argumentBytes + wordBytes - 1) / wordBytes * wordBytes

	uses := map[integer]int{}
	use := func(i integer) {
		if uses[i] == 0 {
			f.integers = append(f.integers, i)
			if i.multiple == 0 {
				uses[i]++ // a pointer is also advanced
			}
		}
		uses[i]++
	}
	for _, v := range l.values {
		if v.parameter != nil && v.operator != opScalar {
			use(integer{parameter: v.parameter})
			if v.stride != alongX {
				offset, _ := neighbour(v)
				use(offset)
			}
		}
	}
	slices.SortStableFunc(f.integers, func(a, b integer) int { return uses[b] - uses[a] })
	for rank, i := range f.integers {
		if rank < len(integerRegisters) {
			f.places[i] = integerRegisters[rank]
		} else {
			f.places[i] = f.slot()
		}
	}
	return f
}

// neighbour splits a load's distance into an integer and a scale.
func neighbour(v *value) (offset integer, scale int) {
	scale = 1 << min(3, bits.TrailingZeros(uint(v.count)))
	return integer{v.stride, v.count / scale}, scale
}

func (f *frame) slot() string {
	f.size += wordBytes
	return fmt.Sprintf("%d(SP)", f.size-wordBytes)
}

// argument names a part of a parameter as go vet does, which checks the offset.
func (f *frame) argument(p *parameter, part string, offset int) string {
	return fmt.Sprintf("a_%s%s+%d(FP)", p.name, part, f.offsets[p]+offset)
}

func (f *frame) scalar(p *parameter, item int) string {
	if p.length == 0 {
		return f.argument(p, "", 0)
	}
	return f.argument(p, fmt.Sprint("_", item), item*floatBytes)
}

func (p *parameter) valueBytes() int {
	if p.kind == halvesKind {
		return halfBytes
	}
	return floatBytes
}

func constant(n int) string { return fmt.Sprint("$", n) }

// walk emits the loops over rows and vectors round a body.
func (f *frame) walk(lanes int, body func()) {
	spare, rowSkips := spareRegisters[0], map[integer]string{}
	for _, i := range f.integers {
		p := i.parameter
		if i.multiple != 0 {
			f.emit("MOVQ", f.argument(p, "", 0), spare)
			f.emit("IMUL3Q", constant(i.multiple*floatBytes), spare, spare)
			f.emit("MOVQ", spare, f.places[i])
			continue
		}
		f.emit("MOVQ", f.argument(p, "_Start", 0), spare)
		f.emit("IMUL3Q", constant(p.valueBytes()), spare, spare)
		f.emit("ADDQ", memoryArgument, spare)
		f.emit("MOVQ", spare, f.places[i])
		f.emit("MOVQ", f.argument(p, "_Row", wordBytes), spare)
		if p.kind != rowsKind {
			f.emit("SUBQ", widthArgument, spare)
		}
		rowSkips[i] = f.slot()
		f.emit("IMUL3Q", constant(p.valueBytes()), spare, spare)
		f.emit("MOVQ", spare, rowSkips[i])
	}
	rowCounter := f.slot()
	f.emit("MOVQ", rowsArgument, spare)
	f.emit("MOVQ", spare, rowCounter)

	f.text.WriteString("row:\n")
	f.emit("MOVQ", widthArgument, columnCounter)
	f.text.WriteString("vector:\n")
	body()
	for _, i := range f.integers {
		if i.multiple == 0 && i.parameter.kind != rowsKind {
			f.emit("ADDQ", constant(lanes*i.parameter.valueBytes()), f.places[i])
		}
	}
	f.emit("SUBQ", constant(lanes), columnCounter)
	f.emit("JG", "vector")
	for _, i := range f.integers {
		if i.multiple == 0 {
			f.emit("MOVQ", rowSkips[i], spare)
			f.emit("ADDQ", spare, f.places[i])
		}
	}
	f.emit("DECQ", rowCounter)
	f.emit("JG", "row")
}

// inRegister returns an integer's register, or else loads it into a spare one.
func (f *frame) inRegister(i integer, spare int) string {
	if slices.Contains(integerRegisters, f.places[i]) {
		return f.places[i]
	}
	if f.borrowed[spare] != i {
		f.borrowed[spare] = i
		f.emit("MOVQ", f.places[i], spareRegisters[spare])
	}
	return spareRegisters[spare]
}

// address is where a load reads or a store writes.
func (f *frame) address(v *value) string {
	pointer := f.inRegister(integer{parameter: v.parameter}, 0)
	if v.stride == alongX {
		return fmt.Sprintf("%d(%s)", v.count*v.parameter.valueBytes(), pointer)
	}
	offset, scale := neighbour(v)
	return fmt.Sprintf("(%s)(%s*%d)", pointer, f.inRegister(offset, 1), scale)
}
