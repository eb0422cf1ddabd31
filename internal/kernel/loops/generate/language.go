package main

// This file is the language in which loops are described. A description is a Go
// function that declares a loop's parameters and computes one cell:
//
//	out, in := l.field("Out", "the result"), l.field("In", "the input")
//	out.set(in.at(alongX, 1).minus(in.at(alongX, -1)).times(l.scalar("Scale", "the factor")))
//
// It leaves a list of operations that knows nothing of any instruction set.
// They run in the order in which the description made them, so a description
// decides how many values are alive at once.

import "fmt"

// kind is what a parameter holds.
type kind int

const (
	fieldKind  kind = iota // a float32 for each cell
	halvesKind             // a kernel.Half for each cell
	rowsKind               // a few float32 for each row, the same for all its cells
	strideKind             // an int: the distance to a neighbour, in values
	scalarKind             // one float32, or an array of them
)

// parameter is a member of a loop's struct of arguments.
type parameter struct {
	loop      *loop
	name, doc string
	kind      kind
	length    int // of an array of scalars, else zero
	written   bool
}

// alongX is the stride of neighbours within a row.
var alongX *parameter

type operator int

const (
	opLoad   operator = iota // parameter, count strides from the cell
	opScalar                 // item count of parameter
	opAdd
	opSubtract
	opMultiply
	opStore    // a into parameter
	opPrefetch // the line of the cache at parameter
	opSplice   // the lanes of a and then b, from lane count on
)

// operation is an operator with its operands. Equal operations are made once.
type operation struct {
	operator          operator
	a, b              *value
	parameter, stride *parameter
	count             int
}

// value is the result of an operation.
type value struct {
	operation
	loop *loop
	uses int
}

// loop is a description under way.
type loop struct {
	variant
	// A target with vectors of so many lanes takes neighbours along x up to the
	// distance spliced from whole vectors, in place of loading them unaligned.
	lanes, spliced int

	parameters []*parameter
	values     []*value
	known      map[operation]*value
}

func (l *loop) declare(kind kind, name, doc string, length int) *parameter {
	p := &parameter{loop: l, name: name, doc: doc, kind: kind, length: length}
	l.parameters = append(l.parameters, p)
	return p
}

func (l *loop) field(name, doc string) *parameter  { return l.declare(fieldKind, name, doc, 0) }
func (l *loop) halves(name, doc string) *parameter { return l.declare(halvesKind, name, doc, 0) }
func (l *loop) rows(name, doc string) *parameter   { return l.declare(rowsKind, name, doc, 0) }
func (l *loop) stride(name, doc string) *parameter { return l.declare(strideKind, name, doc, 0) }

func (l *loop) scalars(name, doc string, length int) *parameter {
	return l.declare(scalarKind, name, doc, length)
}

func (l *loop) scalar(name, doc string) *value { return l.scalars(name, doc, 0).item(0) }

func (l *loop) value(o operation) *value {
	if l.known[o] == nil {
		l.known[o] = &value{operation: o, loop: l}
		l.values = append(l.values, l.known[o])
	}
	return l.known[o]
}

// item is one of an array of scalars, or of a row's values.
func (p *parameter) item(i int) *value {
	if p.kind == rowsKind {
		return p.loop.value(operation{operator: opLoad, parameter: p, count: i})
	}
	return p.loop.value(operation{operator: opScalar, parameter: p, count: i})
}

// here is an array's value at the cell.
func (p *parameter) here() *value { return p.at(alongX, 0) }

// at is an array's value some strides from the cell.
func (p *parameter) at(stride *parameter, count int) *value {
	l := p.loop
	switch {
	case p.written:
		panic(fmt.Sprintf("%s is read after it is set", p.name))
	case count == 0:
		stride = alongX
	case stride == alongX && 0 < count && count <= l.spliced:
		return l.value(operation{operator: opSplice, a: p.here(), b: p.at(alongX, l.lanes), count: count})
	case stride == alongX && 0 < -count && -count <= l.spliced:
		return l.value(operation{operator: opSplice, a: p.at(alongX, -l.lanes), b: p.here(), count: l.lanes + count})
	}
	return l.value(operation{operator: opLoad, parameter: p, stride: stride, count: count})
}

// set stores an array's value at the cell.
func (p *parameter) set(v *value) {
	p.written = true
	p.loop.value(operation{operator: opStore, a: v, parameter: p})
}

// prefetch declares arrays that the loop only draws into the cache, for a later
// loop. The memory then works while this loop computes.
func (l *loop) prefetch(count int) {
	for i := range count {
		l.value(operation{operator: opPrefetch, parameter: l.field(fmt.Sprint("Ahead", i+1), "an array to draw into the cache, or the zero View")})
	}
}

// add adds to an array's value at the cell.
func (p *parameter) add(v *value) { p.set(p.here().plus(v)) }

// plus adds. A nil value is zero, so that a sum can start from nothing.
func (a *value) plus(b *value) *value {
	if a == nil {
		return b
	}
	return a.loop.value(operation{operator: opAdd, a: a, b: b})
}

func (a *value) minus(b *value) *value {
	return a.loop.value(operation{operator: opSubtract, a: a, b: b})
}

func (a *value) times(b *value) *value {
	return a.loop.value(operation{operator: opMultiply, a: a, b: b})
}

// finish counts the uses of each value, and drops those that reach no store.
func (l *loop) finish() {
	var live []*value
	for i := len(l.values) - 1; i >= 0; i-- {
		v := l.values[i]
		if v.uses == 0 && v.operator != opStore && v.operator != opPrefetch {
			continue
		}
		live = append([]*value{v}, live...)
		for _, operand := range []*value{v.a, v.b} {
			if operand != nil {
				operand.uses++
			}
		}
	}
	l.values = live
}

// readsEarly reports whether a value must be loaded where the description asked
// for it, since the loop overwrites its array.
func (a *value) readsEarly() bool { return a.operator == opLoad && a.parameter.written }
