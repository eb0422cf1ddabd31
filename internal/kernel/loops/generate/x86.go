package main

import (
	"fmt"
	"slices"
	"strings"
)

// x86 is an instruction set with fused multiply-add.
type x86 struct {
	name, prefix     string // the prefix of a vector register's name
	lanes, registers int
	spliced          int // as in loop
}

var (
	// A vector of AVX-512 is a line of the cache, so every unaligned load reads two.
	avx512 = x86{name: "AVX512", prefix: "Z", lanes: 16, registers: 32, spliced: 4}
	avx2   = x86{name: "AVX2", prefix: "Y", lanes: 8, registers: 16}
)

func (set x86) target() target {
	return target{name: set.name, lanes: set.lanes, spliced: set.spliced, write: set.write}
}

// write keeps in registers as many of a loop's scalars as leave room for its body.
func (set x86) write(name, _ string, l *loop) string {
	scalars := slices.DeleteFunc(slices.Clone(l.values), func(v *value) bool { return v.operator != opScalar })
	slices.SortStableFunc(scalars, func(a, b *value) int { return b.uses - a.uses })
	for kept := len(scalars); kept >= 0; kept-- {
		f := &function{x86: set, frame: newFrame(l), kept: scalars[:kept], in: map[*value]string{}, left: map[*value]int{}}
		f.emitLoops(l)
		if !f.exhausted {
			return fmt.Sprintf("\nTEXT ·%s(SB), NOSPLIT, $%d-%d\n%s", name, f.size, f.argumentBytes, &f.text)
		}
	}
	panic(fmt.Sprintf("%s has too many values alive at once; reorder its description", name))
}

// function is a loop's assembly under way.
type function struct {
	x86
	*frame
	in        map[*value]string // the register that holds a value
	left      map[*value]int    // its uses still to come
	kept      []*value          // the scalars that stay in registers
	free      []string
	exhausted bool
}

func (f *function) emitLoops(l *loop) {
	for i := range f.registers {
		f.free = append(f.free, fmt.Sprint(f.prefix, i))
	}
	for _, v := range l.values {
		f.left[v] = v.uses
	}
	for _, v := range f.kept {
		f.register(v)
	}
	f.walk(f.lanes, func() {
		for _, v := range l.values {
			f.emitValue(v)
		}
	})
	f.emit("VZEROUPPER")
	f.emit("RET")
}

func (f *function) take() string {
	if len(f.free) == 0 {
		f.exhausted = true
		return ""
	}
	register := f.free[0]
	f.free = f.free[1:]
	return register
}

// release notes one use of each value, and frees the registers of those that
// have had their last. A scalar that is not kept is fetched for each use.
func (f *function) release(values ...*value) {
	for _, v := range values {
		f.left[v]--
		if register := f.in[v]; register != "" && !slices.Contains(f.kept, v) && (f.left[v] == 0 || v.operator == opScalar) {
			f.free = slices.Insert(f.free, 0, register)
			delete(f.in, v)
		}
	}
}

// register returns the register of a value, which it loads if need be.
func (f *function) register(v *value) string {
	if f.in[v] != "" || f.exhausted {
		return f.in[v]
	}
	f.in[v] = f.take()
	switch {
	case v.operator == opScalar:
		f.emit("VBROADCASTSS", f.scalar(v.parameter, v.count), f.in[v])
	case v.operator == opMultiply: // it was put off, and its sum fused another
		f.emitBinary("VMULPS", v.a, v.b, f.in[v])
		f.release(v.a, v.b)
	case v.parameter.kind == rowsKind:
		f.emit("VBROADCASTSS", f.address(v), f.in[v])
	case v.parameter.kind == halvesKind:
		f.emit("VCVTPH2PS", f.address(v), f.in[v])
	default:
		f.emit("VMOVUPS", f.address(v), f.in[v])
	}
	return f.in[v]
}

// inMemory reports whether an instruction can read a value where it lies.
func (f *function) inMemory(v *value) bool {
	return f.in[v] == "" && v.operator == opLoad && v.parameter.kind == fieldKind && v.uses == 1
}

// operand must be asked last for an instruction, since an address lasts only
// until the next.
func (f *function) operand(v *value) string {
	if f.inMemory(v) {
		return f.address(v)
	}
	return f.register(v)
}

func (f *function) emitBinary(instruction string, a, b *value, result string) {
	first := f.register(a)
	f.emit(instruction, f.operand(b), first, result)
}

// isPutOff reports whether a product waits to be fused into what uses it.
func (f *function) isPutOff(v *value) bool {
	return v.operator == opMultiply && v.uses == 1 && f.in[v] == ""
}

func (f *function) emitValue(v *value) {
	a, b := v.a, v.b
	switch v.operator {
	case opScalar:
	case opLoad:
		if v.readsEarly() {
			f.register(v)
		}
	case opStore:
		if result := f.register(a); v.parameter.kind == halvesKind {
			f.emit("VCVTPS2PH", "$0", result, f.address(v))
		} else {
			f.emit("VMOVUPS", result, f.address(v))
		}
		f.release(a)
	case opPrefetch:
		f.emit("PREFETCHT1", f.address(v))
	case opSplice:
		low, high := f.register(a), f.register(b)
		f.release(a, b)
		f.in[v] = f.take()
		f.emit("VALIGND", fmt.Sprint("$", v.count), low, high, f.in[v])
	case opMultiply:
		if !f.isPutOff(v) {
			f.emitPlain("VMULPS", v)
		}
	case opAdd, opSubtract:
		switch subtracts := v.operator == opSubtract; {
		case f.isPutOff(b):
			f.emitFused(map[bool]string{false: "VFMADD", true: "VFNMADD"}[subtracts], v, b, a)
		case f.isPutOff(a):
			f.emitFused(map[bool]string{false: "VFMADD", true: "VFMSUB"}[subtracts], v, a, b)
		default:
			f.emitPlain(map[bool]string{false: "VADDPS", true: "VSUBPS"}[subtracts], v)
		}
	}
}

func (f *function) emitPlain(instruction string, v *value) {
	a, b := v.a, v.b
	if v.operator != opSubtract && f.inMemory(a) {
		a, b = b, a
	}
	first, second := f.register(a), f.operand(b)
	f.release(a, b)
	f.in[v] = f.take()
	f.emit(instruction, second, first, f.in[v])
}

// emitFused emits the sum or difference v of a product and a term.
func (f *function) emitFused(instruction string, v, product, term *value) {
	a, b, sum := product.a, product.b, f.register(term)
	if f.inMemory(a) {
		a, b = b, a
	}
	if f.left[term] == 1 && term.operator != opScalar {
		delete(f.in, term) // the result takes over its register
	} else {
		duplicate := f.take()
		f.emit("VMOVAPS", sum, duplicate)
		sum = duplicate
	}
	f.emitBinary(instruction+"231PS", a, b, sum)
	f.release(a, b, term)
	f.in[v] = sum
}

func (f *frame) emit(instruction string, operands ...string) {
	fmt.Fprintln(&f.text, strings.TrimRight("\t"+instruction+" "+strings.Join(operands, ", "), " "))
}
