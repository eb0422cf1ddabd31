package loops

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"skipless/internal/kernel"
	"skipless/internal/simd"
)

const (
	testRow   = 4 * kernel.Unit
	testArray = 32 * testRow // values for each array, with room for any stencil
)

// arguments fills a struct of arguments with arrays that lie apart, and returns
// the memory that they need and which parts of it hold Halves.
func arguments(of reflect.Type, random *rand.Rand) (a reflect.Value, memory []float32, isHalves []bool) {
	a = reflect.New(of).Elem()
	for i := range of.NumField() {
		switch member := a.Field(i).Addr().Interface().(type) {
		case *Block:
			*member = Block{Width: 2 * kernel.Unit, Rows: 3}
		case *int:
			*member = testRow + i%3*kernel.Unit
		case *float32:
			*member = random.Float32()
		case *View:
			name := of.Field(i).Name
			halves := name == "Snapshot" || of.Name() == "AddEnergy" && (name == "First" || name == "Second")
			array := make([]float32, testArray)
			*member = View{Start: len(memory) + testArray/2, Row: testRow + i%2*kernel.Unit}
			for k := range array {
				array[k] = random.Float32() - 0.5
			}
			if halves {
				member.Start *= 2
				for k := range 2 * testArray {
					kernel.AsHalves(array)[k] = kernel.ToHalf(random.Float32() - 0.5)
				}
			}
			memory, isHalves = append(memory, array...), append(isHalves, halves)
		default:
			for k := range a.Field(i).Len() {
				a.Field(i).Index(k).SetFloat(random.Float64())
			}
		}
	}
	return a, memory, isHalves
}

// The plain Go forms are tested in package solver, against analytic solutions.
func TestAssemblyAgreesWithGo(t *testing.T) {
	vectorised := slices.DeleteFunc(simd.Supported(), func(name string) bool { return name == simd.Go })
	if len(vectorised) == 0 {
		t.Skip("this CPU runs no assembly")
	}
	for radius := kernel.MinRadius; radius <= kernel.MaxRadius; radius++ {
		for _, v := range []Variant{{radius, false, radius%2 == 0}, {radius, true, radius%2 == 1}} {
			plain := reflect.ValueOf(*Select(simd.Go, v))
			for i := range plain.NumField() {
				a, before, isHalves := arguments(plain.Field(i).Type().In(1), rand.New(rand.NewPCG(1, uint64(i))))
				run := func(set reflect.Value) []float32 {
					memory := slices.Clone(before)
					set.Field(i).Call([]reflect.Value{reflect.ValueOf(memory), a})
					return memory
				}
				name, want := plain.Type().Field(i).Name, run(plain)
				if slices.Equal(want, before) {
					t.Errorf("%s of %+v writes nothing", name, v)
				}
				for _, instructions := range vectorised {
					if at := firstDifference(run(reflect.ValueOf(*Select(instructions, v))), want, isHalves); at >= 0 {
						t.Errorf("%s of %+v with %s differs in array %d", name, v, strings.ToUpper(instructions), at/testArray)
					}
				}
			}
		}
	}
}

func firstDifference(got, want []float32, isHalves []bool) int {
	for i := range want {
		difference, tolerance := float64(got[i]-want[i]), 1e-5
		if isHalves[i/testArray] {
			a, b := kernel.AsHalves(got[i:i+1]), kernel.AsHalves(want[i:i+1])
			difference, tolerance = math.Hypot(float64(a[0].Float()-b[0].Float()), float64(a[1].Float()-b[1].Float())), 1e-3
		}
		if !(math.Abs(difference) <= tolerance) {
			return i
		}
	}
	return -1
}
