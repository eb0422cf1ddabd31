package survey

import (
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"skipless/internal/fault"
	"skipless/internal/grid"
)

// ShotName picks out shots: by ID (2977), by the model x of the source
// ("918 m", or 918.0), or by a pattern for the name of their file ("shot_09*.sgy").
type ShotName string

// UnmarshalText lets a job file write a number without quotes.
func (n *ShotName) UnmarshalText(text []byte) error {
	*n = ShotName(text)
	return nil
}

// markHoldout sets Holdout on the named shots.
func markHoldout(s *Survey, names []ShotName) error {
	for _, name := range names {
		chosen, err := findShots(s, strings.TrimSpace(string(name)))
		if err != nil {
			return err
		}
		for _, i := range chosen {
			s.Shots[i].Holdout = true
		}
	}
	if !slices.ContainsFunc(s.Shots, func(shot Shot) bool { return !shot.Holdout }) {
		return fault.Input("[data] holdout leaves out all %d shots; keep at least one to invert", len(s.Shots))
	}
	return nil
}

func findShots(s *Survey, name string) ([]int, error) {
	if id, err := strconv.Atoi(name); err == nil {
		if chosen := shotsWhere(s, func(i int) bool { return s.Shots[i].ID == id }); chosen != nil {
			return chosen, nil
		}
		_, err := s.Numbered(id)
		return nil, fault.Input(`[data] holdout: %w; for the shot at x = %d m, write "%[2]d m"`, err, id)
	}
	if x, err := strconv.ParseFloat(strings.TrimSpace(strings.TrimSuffix(strings.ToLower(name), "m")), 64); err == nil {
		return shotsAt(s, x)
	}
	files := filesNamed(s.Files(), name, func(pattern, part string) bool {
		matched, _ := filepath.Match(pattern, part) // A bad pattern matches nothing.
		return matched || pattern == part
	})
	chosen := shotsWhere(s, func(i int) bool {
		return slices.ContainsFunc(s.index.Places[i], func(p place) bool { return slices.Contains(files, p.File) })
	})
	if chosen == nil {
		return nil, fault.Input(`[data] holdout: %q matches none of the data files; give a record number, a source position such as "918 m", or a file name`, name)
	}
	return chosen, nil
}

// shotsAt returns the shots at x, which may be rounded to the metre.
func shotsAt(s *Survey, x float64) ([]int, error) {
	miss := func(shot Shot) float64 { return math.Abs(shot.Source[grid.X] - x) }
	nearest := s.Shots[0]
	for _, shot := range s.Shots {
		if miss(shot) < miss(nearest) {
			nearest = shot
		}
	}
	const rounding, sameStation = 0.5, 1e-3 // metres
	if !(miss(nearest) <= rounding) {
		return nil, fault.Input("[data] holdout: no source is at x = %g m; the nearest is that of shot %d, at %.2f m", x, nearest.ID, nearest.Source[grid.X])
	}
	return shotsWhere(s, func(i int) bool { return miss(s.Shots[i]) <= miss(nearest)+sameStation }), nil
}

func shotsWhere(s *Survey, test func(shot int) bool) (chosen []int) {
	for i := range s.Shots {
		if test(i) {
			chosen = append(chosen, i)
		}
	}
	return chosen
}
