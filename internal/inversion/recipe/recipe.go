// Package recipe chooses the stages of a job that has none. It solves nothing:
// told what the data are like and how the last stages turned out, it says which
// stages come next, or which to take back. docs/recipe.md describes its rules.
package recipe

import (
	"fmt"
	"slices"

	"skipless/internal/dsp"
	"skipless/internal/jobfile"
	"skipless/internal/process"
)

const (
	// DefaultBudget is in gradients of every shot in the highest band.
	DefaultBudget = 160
	// Tolerated is the share of skipped traces past which a run says that it has
	// failed. Cures are tried from a smaller share on, since a skip may be local.
	Tolerated, suspect = 0.05, 0.01
	// farOff is the share of first breaks that a start model may miss by half a
	// period before it is fitted to them.
	farOff = 0.1
)

// Facts is what is known of a job before any stage has run.
type Facts struct {
	Signal process.Signal
	// Band holds the low corner of every stage, and the high corner of the last.
	Band     dsp.Band
	Duration float64 // of the records, s
	Axes     int
	Shots    int
	// Solves is the number of wave solves in a step, or zero to have it chosen.
	Solves    int
	Encodable bool
	// Gained says that the job has a time gain of its own, and Windowed that it
	// keeps the early arrivals only.
	Gained, Windowed bool
	// NoPicks forbids the use of first breaks.
	NoPicks bool
	// Land says that the job does not fix the ground about the sources, as it does water.
	Land bool
	// Untimed says that the source is estimated on land, where the estimate takes
	// up the delay of the soil, which only first breaks can then tell.
	Untimed bool
	// HeldOut is the number of shots that the job holds out, beside its Shots.
	HeldOut int
	// Cutoff is the frequency below which a network could predict the lows, or
	// zero; TrainingCost is the work of making it.
	Cutoff, TrainingCost float64
	Budget               float64
}

// Review is how the present model fits the data.
type Review struct {
	// Skipped is the share of the traces with an arrival over half a cycle off,
	// and Where says in words which those are.
	Skipped float64 `json:"skipped"`
	Where   string  `json:"where"`
	// Match is the mean correlation of the arrivals that both gathers hold.
	Match float64 `json:"match"`
	// Remaining is the last stage's misfit over its first.
	Remaining float64 `json:"remaining"`
	// Velocity is the model's mean, which turns frequencies into lengths.
	Velocity float64 `json:"velocity"`
	// Miss is how far the model's times lie from the first breaks on land, s.
	Miss float64 `json:"miss,omitempty"`
	// HeldOut is the correlation of the shots that the last stage held out, or nil.
	HeldOut *float64 `json:"held_out,omitempty"`
}

// State is all that the recipe remembers.
type State struct {
	// Stages are those that have been kept, and then those that are to run.
	Stages jobfile.Stages `json:"stages"`
	// Picks is the number of first breaks, and Missed the share that the start
	// model misses by half a period.
	Picks  int     `json:"picks"`
	Missed float64 `json:"missed"`
	// Bands is how many of the bands the stages reach.
	Bands int `json:"bands"`
	// Trial is the cure that the last stages try, if they do.
	Trial *Trial   `json:"trial"`
	Tried []string `json:"tried"`
	// Spent is the work of the stages, with those that were taken back.
	Spent float64 `json:"spent"`
	// Closing says that the last stage is among them.
	Closing bool `json:"closing"`
}

// Trial is a cure, and what it must beat.
type Trial struct {
	Cure   string `json:"cure"`
	Kept   int    `json:"kept"` // the stages before it
	Before Review `json:"before"`
}

// What a Decision does.
const (
	Run     = "run"     // stages from this one on have been added
	Discard = "discard" // this stage and the later ones are taken back
	Stop    = "stop"    // this stage is the last
)

// Decision is one step of the recipe.
type Decision struct {
	Action string
	Stage  int // from 1
	Reason string
}

// Next returns the state that follows once all of a state's stages have run, and
// the decisions that lead there. A Discard comes first, if there is one.
func (s State) Next(f Facts, r Review) (State, []Decision) {
	s.Stages, s.Tried = slices.Clone(s.Stages), slices.Clone(s.Tried)
	c := &chooser{State: s, facts: f, review: r, bands: f.bands()}
	c.Bands = min(c.Bands, len(c.bands)) // An earlier release may have spaced them otherwise.
	switch {
	case s.byTomography() || len(s.Stages) == 0 && s.Picks > 0 && f.suitsTomography():
		c.nextOnLand()
	case s.Closing:
		c.decide(Stop, len(s.Stages), "%s", c.verdict())
	case len(s.Stages) == 0:
		c.open()
	case s.Trial != nil && s.Trial.Cure == byRamp:
		c.judgeRamp()
	default:
		c.judgeTrial()
		if !c.tryCure() {
			c.advance()
		}
	}
	return c.State, c.decisions
}

// Outline returns the stages that run if the start is poor and its first cure works.
func Outline(f Facts, velocity float64) jobfile.Stages {
	s := State{Picks: 1, Missed: 1}
	if f.NoPicks {
		s = State{}
	}
	for match := 0.0; !s.Closing; match += 0.01 {
		s, _ = s.Next(f, Review{Match: match, Velocity: velocity, HeldOut: new(min(float64(len(s.Stages)), 2) / 2)})
	}
	return s.Stages
}

// chooser makes the decisions of one call of Next.
type chooser struct {
	State
	facts     Facts
	review    Review
	bands     []float64
	decisions []Decision
}

func (c *chooser) decide(action string, stage int, format string, args ...any) {
	c.decisions = append(c.decisions, Decision{Action: action, Stage: stage, Reason: fmt.Sprintf(format, args...)})
}

// run adds stages, for a reason.
func (c *chooser) run(stages jobfile.Stages, format string, args ...any) {
	c.decide(Run, len(c.Stages)+1, format, args...)
	c.Stages, c.Spent = append(c.Stages, stages...), c.Spent+c.facts.cost(stages...)
}

// open chooses how to begin, by how the start model fits the first breaks.
func (c *chooser) open() {
	c.Bands = min(2, len(c.bands)) // The first alone is too narrow to be judged.
	signal := c.facts.Signal
	measured := fmt.Sprintf("the data hold signal from %.3g to %.3g Hz, with noise of %.0f %% of its power", signal.Band.Low, signal.Band.High, 100*signal.Noise)
	missed := fmt.Sprintf("%s; the start model misses %.0f %% of the first breaks by over half a period", measured, 100*c.Missed)
	switch timed := c.afterTravelTimes(c.climb(0, c.Bands)); {
	case c.Picks == 0:
		c.run(c.climb(0, c.Bands), "%s, and there are no first breaks to go by: fitting waveforms from %g Hz up", measured, c.bands[0])
	case c.Missed <= farOff:
		c.Trial = &Trial{Cure: byRamp}
		c.run(timed[:1], "%s: looking for a better ramp", missed)
	default:
		c.Tried = append(c.Tried, byTravelTimes)
		c.run(timed, "%s: fitting first breaks, then waveforms from %g Hz up", missed, c.bands[0])
	}
}

// judgeRamp goes on from a start model that kept time with most first breaks. It
// may still be poor, if the few that tell of the depths are the ones that it missed.
func (c *chooser) judgeRamp() {
	const markedly = 0.6 // of the misfit: a smaller gain may be only the picks' errors
	c.Trial = nil
	if c.review.Remaining < markedly {
		c.Tried = append(c.Tried, byTravelTimes)
		c.run(c.afterTravelTimes(c.climb(0, c.Bands))[1:], "another ramp leaves only %.0f %% of the misfit: going on with first breaks, then waveforms from %g Hz up", 100*c.review.Remaining, c.bands[0])
		return
	}
	c.decide(Discard, 1, "no ramp fits the first breaks much better: going back to the start model")
	c.Stages = nil
	c.run(c.climb(0, c.Bands), "the start model is good: fitting waveforms from %g Hz up", c.bands[0])
}

// judgeTrial keeps the stages of a cure only if they fit clearly better, so that
// a model is not given up for a difference that chance could make.
func (c *chooser) judgeTrial() {
	t := c.Trial
	if t == nil {
		return
	}
	const (
		clearShare  = 0.1   // of the mismatch that was left
		clearGain   = 0.003 // in the match: a smaller gain is taken for chance
		fillingLoss = 0.004 // what filling may cost a model that could hide streaks
	)
	margin := min(clearShare*(1-t.Before.Match), clearGain)
	if t.Cure == byFilling && c.streaksMayHide(c.Tried[:len(c.Tried)-1]) {
		margin = -fillingLoss
	}
	c.Trial = nil
	if c.review.Match-t.Before.Match > margin {
		return
	}
	c.decide(Discard, t.Kept+1, "%s did not help: the arrivals match at %.3f, against %.3f before it; going back to the model of stage %d", t.Cure, c.review.Match, t.Before.Match, t.Kept)
	c.Stages, c.review = c.Stages[:t.Kept], t.Before
	c.Tried = append(c.Tried, slices.Repeat([]string{t.Cure}, c.facts.fillings())...) // It is not tried again.
}

// streaksMayHide reports whether, after these tries, the model is still to be doubted even
// if it fits. A streak that a poor start has left may fit nearly as well as the
// right model, and noise hides the difference altogether. On land, filling
// unasked has only ever cost real slow layers.
func (c *chooser) streaksMayHide(tried []string) bool {
	return !c.facts.Land && len(tried) > 0 && tried[0] == byTravelTimes && len(tried) == 1+count(tried, byFilling) && len(tried) <= c.facts.fillings()-1
}

// tryCure starts the next cure, if one is needed and the budget allows it.
func (c *chooser) tryCure() bool {
	why := c.skipping()
	if c.review.Skipped <= suspect {
		if !c.streaksMayHide(c.Tried) {
			return false
		}
		why = fmt.Sprintf("only %.1f %% of the traces are skipped, but the start was poor", 100*c.review.Skipped)
	}
	left := c.facts.Budget - c.Spent - c.facts.cost(c.climb(c.Bands, len(c.bands))...) - polishWork*c.facts.budgetScale()
	for _, cure := range c.cures() {
		if c.facts.cost(cure.stages...)+cure.setUp <= left {
			c.Spent += cure.setUp
			c.Trial, c.Tried = &Trial{Cure: cure.name, Kept: len(c.Stages), Before: c.review}, append(c.Tried, cure.name)
			c.run(cure.stages, "%s: trying %s", why, cure.name)
			return true
		}
		if c.review.Skipped <= suspect {
			break
		}
	}
	return false
}

// advance goes on to the next band, or to the last stage.
func (c *chooser) advance() {
	why := fmt.Sprintf("only %.1f %% of the traces are skipped", 100*c.review.Skipped)
	if c.review.Skipped > suspect && len(c.cures()) > 0 {
		why = c.skipping() + ", but the budget allows no further cure"
	} else if c.review.Skipped > suspect {
		why = c.skipping() + ", but every cure has been tried"
	}
	if c.Bands < len(c.bands) {
		c.run(c.climb(c.Bands, c.Bands+1), "%s: widening the band to %g Hz", why, c.bands[c.Bands])
		c.Bands++
		return
	}
	// What a poor start leaves wrong at depth mends only slowly, while there is
	// signal left to fit.
	length := 1.0
	if len(c.Tried) > 0 {
		const (
			unfitted      = 0.003 // the mismatch that earns one usual length
			longestPolish = 2.5   // usual lengths
			longestOnLand = 1.5   // where more of the mismatch is physics that is not modelled
		)
		longest := longestPolish
		if c.facts.Land {
			longest = longestOnLand
		}
		wanted := min((1-c.review.Match)/unfitted, longest) * (1 - c.facts.noisiness())
		length = max(min((c.facts.Budget-c.Spent)/(polishWork*c.facts.budgetScale()), wanted), 1)
	}
	c.run(c.polish(length), "%s: sharpening the model in the full band", why)
	c.Closing = true
}

func (c *chooser) skipping() string {
	return fmt.Sprintf("%.1f %% of the traces are skipped, %s", 100*c.review.Skipped, c.review.Where)
}

func (c *chooser) verdict() string {
	if c.review.Skipped > Tolerated {
		return "the stages are done, but " + c.skipping()
	}
	return fmt.Sprintf("the stages are done, and %.1f %% of the traces are skipped", 100*c.review.Skipped)
}
