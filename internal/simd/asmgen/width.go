package asmgen

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// Width is a size of vector register.
type Width struct {
	Name  string
	Bytes int
	// Vector returns a new register.
	Vector func() reg.VecVirtual
}

// The widths.
var (
	AVX2   = Width{Name: "AVX2", Bytes: 32, Vector: build.YMM}
	AVX512 = Width{Name: "AVX512", Bytes: 64, Vector: build.ZMM}
)

// Load puts a vector of float32 in a new register.
func (w Width) Load(from operand.Op) reg.VecVirtual {
	v := w.Vector()
	build.VMOVUPS(from, v)
	return v
}

// Broadcast puts one float32 in every lane of a new register.
func (w Width) Broadcast(from operand.Op) reg.VecVirtual {
	v := w.Vector()
	build.VBROADCASTSS(from, v)
	return v
}

// Parameter broadcasts a float32 parameter.
func (w Width) Parameter(name string) reg.VecVirtual {
	resolved, err := build.Param(name).Resolve()
	if err != nil {
		panic(err)
	}
	return w.Broadcast(resolved.Addr)
}

// Zero returns a new register of zeros.
func (w Width) Zero() reg.VecVirtual {
	v := w.Vector()
	build.VXORPS(v, v, v)
	return v
}
