// Package model describes a model of the earth as named properties on a grid:
// how each may change, how it moves to a coarser grid, and how those that are
// inverted line up in the one vector that an optimiser sees.
package model

import (
	"maps"
	"slices"

	"skipless/internal/dsp"
)

// Values holds properties by name, each with a value for every node of a grid.
// Neither the map nor its slices are modified once it is made.
type Values map[string][]float32

// With returns the values with those of one property replaced.
func (v Values) With(name string, values []float32) Values {
	replaced := Values{}
	maps.Copy(replaced, v)
	replaced[name] = values
	return replaced
}

// Property is one quantity of the rock on the job's grid.
type Property struct {
	// Name is its key in the job file, and the stem of its output files.
	Name string
	Unit string // empty for a pure number
	// Start holds the values that the job gives.
	Start []float32
	// Truth is nil unless the job names it. It is only ever scored against.
	Truth []float32
	// Least, Greatest and Mean are those of Start.
	Least, Greatest, Mean float64
	// Lower and Upper bound every value that a run may reach.
	Lower, Upper float64
	// Scale is the change that counts as a step of 100 %. It is zero for a
	// positive property, whose steps are relative to each node's own value.
	Scale float64
	// Weight is the change of it, or of its inverse if that is what is averaged, that an
	// update treats as it does a change of the velocity by its mean.
	Weight float64
	// Coupling is the relative change of the velocity that mimics a unit change of this
	// property best. An update of both takes that much back from the velocity, so that
	// the two do not compete for the same part of the misfit.
	Coupling float64
	// Smoothing is the least deviation, in wavelengths, of the Gaussian that smooths its updates.
	Smoothing float64
	// Mask scales each node's updates, from 0 for a fixed node to 1.
	Mask []float32
	// Averaging says how fine layers of it act on a long wave.
	Averaging Averaging
}

// WithStart returns the property with these values as its start.
func (p Property) WithStart(values []float32) Property {
	p.Start = values
	p.Least, p.Greatest = float64(slices.Min(values)), float64(slices.Max(values))
	p.Mean, _ = dsp.Moments(values)
	return p
}

// Size is the magnitude that the property's changes are measured against.
func (p Property) Size() float64 {
	if p.Scale > 0 {
		return p.Scale
	}
	return p.Mean
}

// Clamp holds a value within the bounds.
func (p Property) Clamp(value float32) float32 {
	return min(max(value, float32(p.Lower)), float32(p.Upper))
}

// Properties is a list of properties on one grid.
type Properties []Property

// Names lists the properties' names in order.
func (ps Properties) Names() []string {
	names := make([]string, len(ps))
	for i, p := range ps {
		names[i] = p.Name
	}
	return names
}

// Find returns the property of that name, if there is one.
func (ps Properties) Find(name string) (Property, bool) {
	i := slices.IndexFunc(ps, func(p Property) bool { return p.Name == name })
	if i < 0 {
		return Property{}, false
	}
	return ps[i], true
}

// Start returns the values that the job gives.
func (ps Properties) Start() Values {
	start := Values{}
	for _, p := range ps {
		start[p.Name] = p.Start
	}
	return start
}

// Join lines up the properties' values in one vector, in the list's order. The
// vector of a single property is that property's own slice.
func (ps Properties) Join(values Values) []float32 {
	if len(ps) == 1 {
		return values[ps[0].Name]
	}
	var vector []float32
	for _, p := range ps {
		vector = append(vector, values[p.Name]...)
	}
	return vector
}

// Split is the inverse of Join. The result shares the vector's memory, and takes
// every property that is not in the list from others, which may be nil.
func (ps Properties) Split(vector []float32, others Values) Values {
	values, nodes := Values{}, len(vector)/len(ps)
	maps.Copy(values, others)
	for i, p := range ps {
		values[p.Name] = vector[i*nodes : (i+1)*nodes : (i+1)*nodes]
	}
	return values
}
