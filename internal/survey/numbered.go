package survey

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"skipless/internal/fault"
)

// CheckNumber refuses a record number that the headers give to several shots, and
// that so names none. Whatever takes shots by number from a user should call it.
func CheckNumber(shots []Shot, number int) error {
	var sharing []string
	for _, shot := range shots {
		if shot.ID == number {
			return nil
		}
		if shot.SharesRecord && shot.Record == number {
			sharing = append(sharing, fmt.Sprintf("%d for that at x = %.6g m", shot.ID, shot.Source[0]))
		}
	}
	if sharing == nil {
		return nil
	}
	return fault.Input("the headers give the record number %d to %d shots, so it names none; write %s",
		number, len(sharing), strings.Join(sharing[:min(len(sharing), mostNamed)], ", or "))
}

// assembledShot is a shot with the places of its traces, before it has a number.
type assembledShot struct {
	Shot
	places []place
	// file is the first that holds any of its traces.
	file int32
}

// numberShots sorts the shots and gives each its ID. It reports whether they are in
// the order of their positions, and not of their records.
func numberShots(l *traceList, shots []assembledShot, recordsAreShots bool) (byPosition bool) {
	uses := map[int]int{}
	for _, shot := range shots {
		uses[shot.Record]++
	}
	if len(uses) == len(shots) && (len(shots) > 1 || uses[0] == 0) {
		slices.SortFunc(shots, func(p, q assembledShot) int { return cmp.Compare(p.Record, q.Record) })
		for i := range shots {
			shots[i].ID = shots[i].Record
		}
		return false
	}
	slices.SortStableFunc(shots, func(p, q assembledShot) int {
		return cmp.Or(comparePoints(p.Source, q.Source), cmp.Compare(p.Record, q.Record))
	})
	if len(uses) > 1 && recordsAreShots {
		numberRepeats(l, shots, uses)
		return true
	}
	for i := range shots {
		shots[i].ID = i + 1
	}
	if len(uses) > 1 || !slices.IsSortedFunc(shots, func(p, q assembledShot) int { return cmp.Compare(p.file, q.file) }) {
		l.warn("record numbers do not tell the shots apart, so they are numbered from 1 in the order of their positions; " +
			"picks, kill and holdout go by those numbers")
	}
	return true
}

// numberRepeats keeps each record number that one shot has. The nth shot to share
// one, in the order of the files, gets n before its digits: 1007 and 2007.
func numberRepeats(l *traceList, shots []assembledShot, uses map[int]int) {
	records := slices.Sorted(maps.Keys(uses))
	block := 1000
	for block <= records[len(records)-1]-min(records[0], 0) {
		block *= 10
	}
	inFileOrder := make([]*assembledShot, len(shots))
	for i := range shots {
		inFileOrder[i] = &shots[i]
	}
	slices.SortStableFunc(inFileOrder, func(p, q *assembledShot) int { return cmp.Compare(p.file, q.file) })
	shared := slices.DeleteFunc(records, func(record int) bool { return uses[record] == 1 })
	seen := map[int]int{}
	var example []string
	for _, shot := range inFileOrder {
		shot.ID, shot.SharesRecord = shot.Record, uses[shot.Record] > 1
		if shot.SharesRecord {
			seen[shot.Record]++
			shot.ID += block * seen[shot.Record]
		}
		if shot.Record == shared[0] && len(example) < mostNamed {
			example = append(example, strconv.Itoa(shot.ID)+" in "+DisplayPath(l.files[shot.file].Path))
		}
	}
	l.warn("record numbers do not tell the shots apart, so the shots that share one are numbered anew, and the rest keep theirs: "+
		"record %d becomes %s%s; picks, kill and holdout must use the new numbers", shared[0], strings.Join(example, " and "), andMore(len(shared)-1, "record"))
}

// warnOfCopies warns of files that repeat the record numbers, sources and receivers
// of other files, as a copy or another component does.
func warnOfCopies(l *traceList, shots []assembledShot) {
	type identity struct {
		record    int
		source    [3]float64
		receivers int
	}
	first := map[identity]*assembledShot{}
	var pairs []string
	copies := 0
	for i := range shots {
		shot := &shots[i]
		key := identity{shot.Record, shot.Source, len(shot.Receivers)}
		earlier := first[key]
		if earlier == nil {
			first[key] = shot
			continue
		}
		if earlier.file == shot.file || !slices.Equal(earlier.Receivers, shot.Receivers) {
			continue
		}
		copies++
		pair := DisplayPath(l.files[shot.file].Path) + " repeats " + DisplayPath(l.files[earlier.file].Path)
		if len(pairs) < mostNamed && !slices.Contains(pairs, pair) {
			pairs = append(pairs, pair)
		}
	}
	if copies > 0 {
		l.warn("%d shots have the same record number, source and receivers as a shot of another file (%s), and all are used; "+
			"if they are copies or other components, take them out of [data] files", copies, strings.Join(pairs, ", "))
	}
}
