package record

import (
	"slices"

	"skipless/internal/grid"
	"skipless/internal/survey"
)

// The most that is kept of a survey.
const (
	mostSources     = 4000
	mostStations    = 12000
	mostSpreads     = 120
	spreadReceivers = 200
)

// Survey is where some of the sources and receivers are.
type Survey struct {
	// Origin is what positions count from, since single precision cannot hold map coordinates.
	Origin  grid.Point `json:"origin"`
	Sources Points     `json:"sources"`
	HeldOut Points     `json:"held_out"`
	// Stations are distinct receivers, of the shots in Spreads.
	Stations Points   `json:"stations"`
	Spreads  []Spread `json:"spreads"`
}

// Spread is the layout of one shot.
type Spread struct {
	ID        int        `json:"id"`
	HeldOut   bool       `json:"held_out"`
	Source    grid.Point `json:"source"`
	Receivers Points     `json:"receivers"`
}

// Points are positions, less the survey's Origin.
type Points struct {
	Count int `json:"count"`
	// XYZ holds three values a point.
	XYZ []float32 `json:"-"`
}

// NewSurvey keeps some of a survey's positions.
func NewSurvey(shots []survey.Shot, origin grid.Point) Survey {
	points := func(all []grid.Point, most int) (p Points) {
		for _, at := range Thin(all, most) {
			p.Count++
			for axis := range at {
				p.XYZ = append(p.XYZ, float32(at[axis]-origin[axis]))
			}
		}
		return p
	}
	var sources, heldOut, stations, previous []grid.Point
	for _, shot := range shots {
		if shot.Holdout {
			heldOut = append(heldOut, shot.Source)
		} else {
			sources = append(sources, shot.Source)
		}
	}
	s := Survey{Origin: origin, Sources: points(sources, mostSources), HeldOut: points(heldOut, mostSources)}
	seen := map[grid.Point]bool{}
	for _, shot := range Thin(shots, mostSpreads) {
		s.Spreads = append(s.Spreads, Spread{ID: shot.ID, HeldOut: shot.Holdout, Source: shot.Source, Receivers: points(shot.Receivers, spreadReceivers)})
		if slices.Equal(shot.Receivers, previous) {
			continue
		}
		previous = shot.Receivers
		for _, at := range shot.Receivers {
			if !seen[at] {
				seen[at], stations = true, append(stations, at)
			}
		}
	}
	s.Stations = points(stations, mostStations)
	return s
}

func (s *Survey) arrays() []array {
	all := []array{s.Sources.array(), s.HeldOut.array(), s.Stations.array()}
	for i := range s.Spreads {
		all = append(all, s.Spreads[i].Receivers.array())
	}
	return all
}

func (p *Points) array() array { return sized(&p.XYZ, p.Count, 3) }
