package misfits

import (
	"maps"
	"slices"
	"strings"

	"skipless/internal/fault"
	"skipless/internal/gather"
)

// Gather is the traces of one shot. The synthetic and the observed gather of a
// comparison share one time axis and one order of traces.
type Gather = gather.Gather

// Axis is the time axis of a Gather.
type Axis = gather.Axis

// Context describes the stage in which a misfit is used. Defaults follow it.
type Context struct {
	Low, High float64 // the stage's band, Hz; zero where it has no corner
	Dominant  float64 // peak frequency of the stage's data, Hz; zero if unknown
	Progress  float64 // from 0 at the stage's first iteration to 1 at its last
	Seed      uint64  // of any random choice
	Shot      int     // the record number; zero for an encoded sum
}

// period is the dominant period of the data in seconds. Without a measured one
// it falls back on the band, and then on the sampling.
func (c Context) period(axis Axis) float64 {
	switch {
	case c.Dominant > 0:
		return 1 / c.Dominant
	case c.High > 0:
		return 2 / (c.Low + c.High)
	default:
		const samplesAPeriod = 10 // as data are usually sampled
		return samplesAPeriod * axis.Interval
	}
}

// Misfit is a method of comparing gathers. It is safe for concurrent use.
type Misfit interface {
	// Refresh fixes what a line search holds still. It is a pure function of its
	// arguments, so a resumed run recomputes it from the checkpointed model. The
	// result may share observed, but never synthetic; neither is changed.
	Refresh(synthetic, observed Gather, c Context) Objective
	Traits() Traits
}

// Objective is a misfit between two refreshes, for one shot.
type Objective interface {
	// Evaluate returns the misfit summed over traces and overwrites adjoint, which
	// is as long as synthetic.Data, with the adjoint source: the derivative of the
	// value by each sample if Traits.Exact. A nil adjoint asks for the value only.
	Evaluate(synthetic Gather, adjoint []float32) float64
}

// Inspector is an Objective that can show its inner state.
type Inspector interface {
	Inspect(synthetic Gather) []Panel
}

// Panel is one picture of an Objective's inner state.
type Panel struct {
	Name, Unit string
	Gather     Gather
}

// Traits tells the caller how a Misfit must be driven.
type Traits struct {
	Refreshed        bool    // Refresh depends on the synthetic gather
	Exact            bool    // the adjoint source is the derivative of the value
	Neighbours       bool    // it needs offsets, so shots cannot be encoded
	Tomographic      bool    // it measures traveltimes, and needs updates that are smooth at many scales
	SamplesPerPeriod float64 // the sampling it needs at Context.High; zero for any
}

// registry maps a name to its constructor. Each method's file adds its own
// entry from init, and the tests' harness checks every entry.
var registry = map[string]func(Options) (Misfit, error){}

// New returns the named misfit, set up by its own table in options.
func New(name string, options Options) (Misfit, error) {
	build, ok := registry[name]
	if !ok {
		return nil, fault.Input("unknown misfit %q: choose one of %s", name, strings.Join(Names(), ", "))
	}
	if table := options.strayTable(name); table != "" {
		return nil, fault.Input("the %s table has no effect on misfit %q: remove it, or set misfit = %q", table, name, table)
	}
	m, err := build(options)
	if err != nil {
		return nil, err
	}
	return alongLines(m), nil
}

// Names lists the misfits in alphabetical order.
func Names() []string { return slices.Sorted(maps.Keys(registry)) }
