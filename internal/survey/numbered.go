package survey

import (
	"cmp"
	"slices"

	"skipless/internal/fault"
)

// Numbered returns the index of the shot with this ID.
func (s *Survey) Numbered(id int) (int, error) {
	if i := slices.IndexFunc(s.Shots, func(shot Shot) bool { return shot.ID == id }); i >= 0 {
		return i, nil
	}
	byID := func(a, b Shot) int { return cmp.Compare(a.ID, b.ID) }
	nearest := slices.MinFunc(s.Shots, func(a, b Shot) int { return cmp.Compare(max(a.ID-id, id-a.ID), max(b.ID-id, id-b.ID)) })
	return 0, fault.Input("no shot has the number %d: the %d shots are numbered from %d to %d, and the nearest is %d",
		id, len(s.Shots), slices.MinFunc(s.Shots, byID).ID, slices.MaxFunc(s.Shots, byID).ID, nearest.ID)
}
