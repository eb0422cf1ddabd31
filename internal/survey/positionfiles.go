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

// readPositionFiles reads the files that the options name, relative to dir.
func (b *builder) readPositionFiles(dir string) error {
	geometry, err := b.readTexts(dir, b.Geometry)
	if err != nil {
		return err
	}
	if len(geometry) > 1 || len(geometry) == 1 && sps.Is(geometry[0].text) {
		err = b.readSPS(dir, geometry)
	} else {
		err = b.readTables(dir, geometry)
	}
	if err != nil || b.Topography == "" {
		return err
	}
	file, err := b.readOneText(dir, b.Topography)
	if err != nil {
		return err
	}
	b.positions.profile, err = parseProfile(file)
	return err
}

func (b *builder) readTables(dir string, geometry []namedText) (err error) {
	if geometry != nil && (b.SourcePositions != "" || b.ReceiverPositions != "") {
		return fault.Input("[data] geometry names a table of traces, and source_positions or receiver_positions a table of stations; keep one kind")
	}
	if geometry != nil {
		b.table, err = parseGeometryTable(geometry[0].path, geometry[0].text)
		return err
	}
	if b.positions.sources, err = b.readStations(dir, b.SourcePositions, sourceEnd); err != nil {
		return err
	}
	b.positions.receivers, err = b.readStations(dir, b.ReceiverPositions, receiverEnd)
	return err
}

// readTexts reads a file or, since SPS comes as several, the SPS files of a folder or a pattern.
func (b *builder) readTexts(dir, name string) ([]namedText, error) {
	if name == "" {
		return nil, nil
	}
	path, err := ResolvePath(dir, name)
	if err != nil {
		return nil, err
	}
	info, err := os.Stat(path)
	if err == nil && info.IsDir() || err != nil && strings.ContainsAny(name, "*?[") {
		return b.readSPSFiles(path, err == nil)
	}
	file, err := b.readText(path)
	return []namedText{file}, err
}

func (b *builder) readOneText(dir, name string) (namedText, error) {
	path, err := ResolvePath(dir, name)
	if err != nil {
		return namedText{}, err
	}
	return b.readText(path)
}

func (b *builder) readText(path string) (namedText, error) {
	text, err := textfile.Read(DisplayPath(path))
	sum := sha256.Sum256(slices.Concat(b.positions.digest, []byte(text)))
	b.positions.digest = sum[:]
	return namedText{DisplayPath(path), text}, err
}

// placeByPositionFiles turns SPS or the tables of stations into a geometry table
// with a row for each trace.
func (b *builder) placeByPositionFiles() error {
	switch {
	case b.positions.sps != nil:
		return b.placeBySPS()
	case b.positions.sources != nil || b.positions.receivers != nil:
		return b.placeByStations()
	}
	return nil
}

// newTraceTable returns a table with a row for each trace in use, and no positions yet.
func (b *builder) newTraceTable(path string) *geometryTable {
	starts := traceStarts(b.indexedFiles())
	numbers, lines := make([]float64, len(b.traces)), make([]int, len(b.traces))
	for i := range b.traces {
		numbers[i], lines[i] = float64(starts[b.traces[i].file]+int(b.traces[i].number)+1), i+1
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
