package survey

import (
	"errors"
	"maps"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"skipless/internal/fault"
	"skipless/internal/survey/sps"
	"skipless/internal/textfile"
)

// readSPSFiles reads the SPS files in a folder, or those that a pattern matches.
func (pl *placer) readSPSFiles(path string, isFolder bool) ([]namedText, error) {
	pattern := filepath.Join(EscapePattern(filepath.Dir(path)), filepath.Base(path))
	if isFolder {
		pattern = filepath.Join(EscapePattern(path), "*")
	}
	matches, _ := filepath.Glob(pattern) // A bad pattern matches nothing.
	files, err := pl.readThoseThatAreSPS(regularFiles(matches))
	if err == nil && files == nil {
		err = fault.Input("[data] geometry: there is no SPS file in %s; name a table, an SPS file, or a folder or pattern of SPS files", DisplayPath(path))
	}
	return files, err
}

func (pl *placer) readThoseThatAreSPS(paths []string) (files []namedText, err error) {
	for _, path := range paths {
		if text, err := textfile.Read(path); err != nil || !sps.Is(text) {
			continue // The folder may hold the records and much else.
		}
		file, err := pl.readText(path)
		if err != nil {
			return nil, err
		}
		files = append(files, file)
	}
	return files, nil
}

// spsKinds are the records that a survey needs, with the key that may name their file.
var spsKinds = []struct {
	letter    byte
	what, key string
}{
	{letter: 'S', what: "source points", key: "source_positions"},
	{letter: 'R', what: "receiver points", key: "receiver_positions"},
	{letter: 'X', what: "relations", key: "geometry"},
}

// readSPS reads the given files, those of the keys for stations, and for any
// kind of record that is still missing the file that goes with the first.
func (pl *placer) readSPS(dir string, files []namedText) error {
	for _, name := range []string{pl.SourcePositions, pl.ReceiverPositions} {
		more, err := pl.readTexts(dir, name)
		if err != nil {
			return err
		}
		files = append(files, more...)
	}
	survey := new(sps.Survey)
	parse := func(files []namedText) error {
		for _, file := range files {
			if err := survey.Parse(file.path, file.text); err != nil {
				return err
			}
		}
		return nil
	}
	if err := parse(files); err != nil {
		return err
	}
	for _, kind := range spsKinds {
		if survey.Has(kind.letter) {
			continue
		}
		companions, err := pl.readThoseThatAreSPS(companionsOf(files[0].path, kind.letter))
		if err != nil {
			return err
		}
		if err := parse(companions); err != nil {
			return err
		}
		if !survey.Has(kind.letter) {
			return fault.Input("%s is SPS with no %s (%c records), and no file beside it has them under a matching name; name their file with [data] %s",
				files[0].path, kind.what, kind.letter, kind.key)
		}
	}
	pl.positions.sps, pl.positions.spsName = survey, files[0].path
	return nil
}

// companionsOf lists the files whose name is that of path with one S, R or X
// changed to the given letter, as line.rps is to line.sps.
func companionsOf(path string, letter byte) []string {
	name := strings.ToUpper(filepath.Base(path))
	wanted := map[string]bool{}
	for i := range len(name) {
		if strings.IndexByte("SRX", name[i]) >= 0 && name[i] != letter {
			wanted[name[:i]+string(letter)+name[i+1:]] = true
		}
	}
	beside, _ := filepath.Glob(filepath.Join(EscapePattern(filepath.Dir(path)), "*")) // An escaped pattern is well formed.
	return slices.DeleteFunc(beside, func(other string) bool { return !wanted[strings.ToUpper(filepath.Base(other))] })
}

// placeBySPS looks up every trace by its record and channel.
func (pl *placer) placeBySPS() error {
	survey := pl.positions.sps
	pl.warnings = append(pl.warnings, survey.Warnings...)
	if err := pl.dropUnrelatedTraces(); err != nil {
		return err
	}
	pl.table = pl.newTraceTable(pl.positions.spsName)
	for row := range pl.traces {
		source, receiver, err := survey.Locate(int(pl.traces[row].record), int(pl.traces[row].channel))
		if err != nil {
			return err
		}
		for i, point := range []sps.Point{source, receiver} {
			e := bothEnds[i]
			pl.table.put(e.key("x"), row, point.Easting)
			pl.table.put(e.key("y"), row, point.Northing)
			pl.table.put(e.key("elevation"), row, point.Elevation)
			pl.table.put(e.key("depth"), row, point.Depth)
		}
	}
	for _, e := range bothEnds {
		if row := slices.IndexFunc(pl.table.Numbers[e.key("elevation")], math.IsNaN); row >= 0 {
			t := &pl.traces[row]
			return fault.Input("%s: the %s of channel %d in record %d has no elevation (columns 66 to 71), and others have; fill it in",
				pl.positions.spsName, e, t.channel, t.record)
		}
	}
	return nil
}

// dropUnrelatedTraces leaves out what the relations do not cover, as test
// records and auxiliary channels are not.
func (pl *placer) dropUnrelatedTraces() error {
	first, total := pl.traces[0], len(pl.traces)
	records := map[int32]bool{}
	pl.traces = slices.DeleteFunc(pl.traces, func(t trace) bool {
		_, _, err := pl.positions.sps.Locate(int(t.record), int(t.channel))
		unrelated := errors.Is(err, sps.ErrNoRelation)
		if unrelated {
			records[t.record] = true
		}
		return unrelated
	})
	dropped := total - len(pl.traces)
	if 2*dropped > total {
		low, high := pl.positions.sps.Records()
		return fault.Input("%s: its relations are for records %d to %d, and cover %d of the %d traces; %s is record %d, channel %d; "+
			"name only the gathers that it covers, or say where the headers keep those numbers with [data] header_bytes = { record = 9, channel = 13 }",
			pl.positions.spsName, low, high, len(pl.traces), total, pl.where(&first), first.record, first.channel)
	}
	if dropped > 0 {
		pl.warn("%d traces have no relation (X record) in the SPS and are left out; they are in the records %s", dropped, listSome(slices.Sorted(maps.Keys(records))))
	}
	return nil
}
