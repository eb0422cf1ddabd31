package misfits_test

import (
	"fmt"
	"math"

	"skipless/misfits"
)

// An arrival that is one whole cycle late looks better to correlation than one
// that is half a cycle late: an inversion would settle on the wrong cycle.
func Example() {
	arrival := func(cyclesLate float64) misfits.Gather {
		g := misfits.Gather{Axis: misfits.Axis{Interval: 0.01, Samples: 400}, Data: make([]float32, 400)}
		for i := range g.Data {
			phase := 5*(g.Time(i)-2) - cyclesLate
			g.Data[i] = float32(math.Cos(2*math.Pi*phase) * math.Exp(-phase*phase))
		}
		return g
	}
	for _, name := range []string{"correlation", "dcfwi"} {
		misfit, err := misfits.New(name, misfits.Options{})
		if err != nil {
			panic(err)
		}
		value := func(synthetic misfits.Gather) float64 {
			adjoint := make([]float32, len(synthetic.Data))
			return misfit.Refresh(synthetic, arrival(0), misfits.Context{Dominant: 5}).Evaluate(synthetic, adjoint)
		}
		fmt.Println(name, "prefers the wrong cycle:", value(arrival(1)) < value(arrival(0.5)))
	}
	// Output:
	// correlation prefers the wrong cycle: true
	// dcfwi prefers the wrong cycle: false
}
