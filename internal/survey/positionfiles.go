package survey

import (
	"crypto/sha256"
	"math"
	"os"
	"slices"
	"strings"

	"skipless/internal/fault"
	"skipless/internal/survey/sps"
	"skipless/internal/textfile"
)

// positionFiles is what a crew delivers beside its records: SPS, or tables of
// its source and receiver stations, and a profile of the ground.
type positionFiles struct {
	sps                *sps.Survey
	spsName            string
	sources, receivers *stationTable
	profile            *profile
	// digest identifies the contents of them all.
	digest []byte
}

// Tables points to each key that names a file of positions.
func (o *Options) Tables() []*string {
	return []*string{&o.Geometry, &o.SourcePositions, &o.ReceiverPositions, &o.Topography}
}

// namedText is the contents of a file.
type namedText struct{ path, text string }

// placer reads the files of positions that the job names, and makes the list's table of them.
type placer struct {
	*traceList
	positions positionFiles
}

// readPositionFiles reads the files that the options name, relative to dir.
func (pl *placer) readPositionFiles(dir string) error {
	geometry, err := pl.readTexts(dir, pl.Geometry)
	if err != nil {
		return err
	}
	if len(geometry) > 1 || len(geometry) == 1 && sps.Is(geometry[0].text) {
		err = pl.readSPS(dir, geometry)
	} else {
		err = pl.readTables(dir, geometry)
	}
	if err != nil || pl.Topography == "" {
		return err
	}
	file, err := pl.readOneText(dir, pl.Topography)
	if err != nil {
		return err
	}
	pl.positions.profile, err = parseProfile(file)
	return err
}

func (pl *placer) readTables(dir string, geometry []namedText) (err error) {
	if geometry != nil && (pl.SourcePositions != "" || pl.ReceiverPositions != "") {
		return fault.Input("[data] geometry names a table of traces, and source_positions or receiver_positions a table of stations; keep one kind")
	}
	if geometry != nil {
		pl.table, err = parseGeometryTable(geometry[0].path, geometry[0].text)
		return err
	}
	if pl.positions.sources, err = pl.readStations(dir, pl.SourcePositions, sourceEnd); err != nil {
		return err
	}
	pl.positions.receivers, err = pl.readStations(dir, pl.ReceiverPositions, receiverEnd)
	return err
}

// readTexts reads a file or, since SPS comes as several, the SPS files of a folder or a pattern.
func (pl *placer) readTexts(dir, name string) ([]namedText, error) {
	if name == "" {
		return nil, nil
	}
	path, err := ResolvePath(dir, name)
	if err != nil {
		return nil, err
	}
	info, err := os.Stat(path)
	if err == nil && info.IsDir() || err != nil && strings.ContainsAny(name, "*?[") {
		return pl.readSPSFiles(path, err == nil)
	}
	file, err := pl.readText(path)
	return []namedText{file}, err
}

func (pl *placer) readOneText(dir, name string) (namedText, error) {
	path, err := ResolvePath(dir, name)
	if err != nil {
		return namedText{}, err
	}
	return pl.readText(path)
}

func (pl *placer) readText(path string) (namedText, error) {
	text, err := textfile.Read(DisplayPath(path))
	sum := sha256.Sum256(slices.Concat(pl.positions.digest, []byte(text)))
	pl.positions.digest = sum[:]
	return namedText{DisplayPath(path), text}, err
}

// placeByPositionFiles turns SPS or the tables of stations into a geometry table
// with a row for each trace.
func (pl *placer) placeByPositionFiles() error {
	switch {
	case pl.positions.sps != nil:
		return pl.placeBySPS()
	case pl.positions.sources != nil || pl.positions.receivers != nil:
		return pl.placeByStations()
	}
	return nil
}

// newTraceTable returns a table with a row for each trace in use, and no positions yet.
func (pl *placer) newTraceTable(path string) *geometryTable {
	starts := traceStarts(pl.indexedFiles())
	numbers, lines := make([]float64, len(pl.traces)), make([]int, len(pl.traces))
	for i := range pl.traces {
		numbers[i], lines[i] = float64(starts[pl.traces[i].file]+int(pl.traces[i].number)+1), i+1
	}
	return &geometryTable{Table: &textfile.Table{Lines: lines, Numbers: map[string][]float64{"trace": numbers}}, path: path}
}

// put sets a cell. A column comes into being with its first value.
func (g *geometryTable) put(column string, row int, value float64) {
	if math.IsNaN(value) {
		return
	}
	if g.Numbers[column] == nil {
		g.Numbers[column] = slices.Repeat([]float64{math.NaN()}, len(g.Lines))
	}
	g.Numbers[column][row] = value
}
