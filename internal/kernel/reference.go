package kernel

// reference is the plain Go implementation.
var reference = &Set{
	Name: "go",
	update: func(radius int, axes, stretched Axes) func(*Frame, *Op) {
		return func(f *Frame, op *Op) { update(f, op, radius, axes, stretched) }
	},
	stretch: func(radius int, alongX bool) func(*Frame, *Op) {
		return func(f *Frame, op *Op) { stretch(f, op, radius, alongX) }
	},
	Sample: sample, Inject: inject, Collect: collect, Spread: spread, Combine: combine,
	Difference: difference, Correlate: correlate, AddSquares: addSquares, Peak: peak,
}

func update(f *Frame, op *Op, radius int, axes, stretched Axes) {
	var buffer [256]float32
	strides := [3]int{1, f.Plane, f.Row}
	for y := range op.Planes {
		for z := range op.Rows {
			for x := 0; x < op.Width; x += len(buffer) {
				sum := buffer[:min(len(buffer), op.Width-x)]
				cell := op.Start + y*f.Plane + z*f.Row + x
				current := f.Memory[f.Current+cell:][:len(sum)]
				for i, p := range current {
					sum[i] = op.Centre * p
				}
				for axis, stride := range strides {
					if stretched&(1<<axis) != 0 {
						addScaled(sum, f.Memory[f.Scratch+op.Given[axis]+(y*op.Rows+z)*op.Width+x:], 1)
					} else if axes&(1<<axis) != 0 {
						for k := 1; k <= radius; k++ {
							addPair(sum, f.Memory[f.Current+cell-k*stride:], f.Memory[f.Current+cell+k*stride:], f.Ratio[axis]*f.Weights[k])
						}
					}
				}
				previous := f.Memory[f.Previous+cell:][:len(sum)]
				coefficient := f.Memory[f.Coefficient+cell:][:len(sum)]
				for i, p := range current {
					previous[i] = 2*p - previous[i] + coefficient[i]*sum[i]
				}
			}
		}
	}
}

func stretch(f *Frame, op *Op, radius int, alongX bool) {
	field := View{f.Current + op.Start, f.Row, f.Plane}
	flux := op.Flux.shifted(f.Scratch)
	out := View{f.Scratch + op.Out, op.Width, op.Width * op.Rows}
	state := op.State.shifted(f.State)
	filterDifference(f, op, radius, alongX, flux, field, op.Step, state, op.Profile)
	filterDifference(f, op, radius, alongX, out, flux, op.FluxStep, state.shifted(op.Second), op.Profile.shifted(2*Unit))
}

func (v View) shifted(by int) View { return View{v.Start + by, v.Row, v.Plane} }

func (v View) at(y, z int) int { return v.Start + y*v.Plane + z*v.Row }

// filterDifference is half of a stretch: out = F D in.
func filterDifference(f *Frame, op *Op, radius int, alongX bool, out, in View, step int, state, profile View) {
	for y := range op.Planes {
		for z := range op.Rows {
			result := f.Memory[out.at(y, z):][:op.Width]
			memory := f.Memory[state.at(y, z):][:op.Width]
			copy(result, f.Memory[in.at(y, z):])
			for k := 1; k <= radius; k++ {
				addScaled(result, f.Memory[in.at(y, z)+k*step:], f.Factor[k])
			}
			table := f.Memory[profile.at(y, z):]
			gain, feedback := table[0], table[Unit]
			for i, x := range result {
				if alongX {
					gain, feedback = table[i], table[Unit+i]
				}
				x -= feedback * memory[i]
				memory[i], result[i] = f.Decay*memory[i]+x, gain*x
			}
		}
	}
}

func addScaled(sum, values []float32, weight float32) {
	for i, value := range values[:len(sum)] {
		sum[i] += weight * value
	}
}

func addPair(sum, a, b []float32, weight float32) {
	a, b = a[:len(sum)], b[:len(sum)]
	for i := range sum {
		sum[i] += weight * (a[i] + b[i])
	}
}

func sample(lines, field []float32, segments []Segment) {
	for _, s := range segments {
		addScaled(lines[s.Line:][:s.Count], field[s.Field:], s.Weight)
	}
}

func inject(field, coefficient, lines []float32, segments []Segment) {
	for _, s := range segments {
		for i, value := range lines[s.Line:][:s.Count] {
			field[s.Field+i] += s.Weight * value * coefficient[s.Field+i]
		}
	}
}

func collect(values, lines []float32, taps []Tap) {
	for i := range taps {
		var sum float32
		for k, value := range lines[taps[i].Line:][:Window] {
			sum += taps[i].Weights[k] * value
		}
		values[i] = sum
	}
}

func spread(lines, values []float32, taps []Tap) {
	for i := range taps {
		addScaled(lines[taps[i].Line:][:Window], taps[i].Weights[:], values[taps[i].Point])
	}
}

func combine(out, in, weights []float32, stride int) {
	clear(out)
	for k, weight := range weights {
		addScaled(out, in[k*stride:], weight)
	}
}

func difference(snapshot []Half, current, previous, a, b []float32, p, q float32) {
	for i := range snapshot {
		snapshot[i] = toHalf(p*a[i]*current[i] - q*b[i]*previous[i])
	}
}

func correlate(image []float32, snapshot []Half, current, previous []float32, p, q float32) {
	for i := range image {
		image[i] += snapshot[i].float() * (p*current[i] - q*previous[i])
	}
}

func addSquares(sum []float32, snapshot []Half) {
	for i, half := range snapshot[:len(sum)] {
		value := half.float()
		sum[i] += value * value
	}
}

func peak(field []float32, width, rows, stride int) float32 {
	var largest float32
	for row := range rows {
		for _, value := range field[row*stride:][:width] {
			if value > largest {
				largest = value
			} else if -value > largest {
				largest = -value
			}
		}
	}
	return largest
}
