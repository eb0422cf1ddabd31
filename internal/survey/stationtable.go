package survey

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"skipless/internal/fault"
	"skipless/internal/grid"
	"skipless/internal/survey/sps"
	"skipless/internal/textfile"
)

// stationTable is a crew's list of its source or receiver points: a number and a position on each row.
type stationTable struct {
	*textfile.Table
	path string
	// key is the column that holds the numbers.
	key  string
	rows map[float32]int
}

// The headings that say what a station table's numbers are. Under anyNumber, the records show which.
const (
	byStationNumber = "station"
	byRecordNumber  = "record"
	byChannelNumber = "channel"
	byLocation      = "location"
	byOrder         = "order"
	anyNumber       = "number"
)

var stationKeyColumns = []textfile.Column{
	{Name: byStationNumber, Aliases: []string{"station number", "stn"}},
	{Name: byRecordNumber, Aliases: []string{"record number", "ffid", "fldr", "file", "file number"}},
	{Name: byChannelNumber, Aliases: []string{"channel number", "chan", "tracf"}},
	{Name: byLocation},
	{Name: byOrder},
	{Name: anyNumber, Aliases: []string{"no", "nr", "id", "point", "shot", "source", "sp", "receiver", "geophone"}},
}

var stationValues = []textfile.Column{
	{Name: "x", Aliases: []string{"easting", "east", "distance"}, Unit: "m"},
	{Name: "y", Aliases: []string{"northing", "north"}, Unit: "m"},
	{Name: "elevation", Aliases: []string{"elev", "height", "altitude", "z"}, Unit: "m"},
	{Name: "depth", Unit: "m"},
}

// readStations returns nil for no name.
func (pl *placer) readStations(dir, name string, e end) (*stationTable, error) {
	if name == "" {
		return nil, nil
	}
	file, err := pl.readOneText(dir, name)
	if err != nil {
		return nil, err
	}
	return parseStations(file, e)
}

func parseStations(file namedText, e end) (*stationTable, error) {
	if sps.Is(file.text) {
		return nil, fault.Input("%s is SPS, which needs its relations too; name their file with [data] geometry", file.path)
	}
	table, err := textfile.ParseTable(file.path, file.text, slices.Concat(stationKeyColumns, stationValues), []string{anyNumber, "x", "y", "elevation"})
	if err != nil {
		return nil, err
	}
	s := &stationTable{Table: table, path: file.path, rows: map[float32]int{}}
	keys := e.stationKeys()
	found := slices.IndexFunc(append(keys, anyNumber), func(key string) bool { return table.Numbers[key] != nil })
	if found < 0 || table.Numbers["x"] == nil {
		return nil, fault.Input("%s needs a column x, and one of numbers headed %s or %s", file.path, strings.Join(keys, ", "), anyNumber)
	}
	s.key = append(keys, anyNumber)[found]
	for row, number := range table.Numbers[s.key] {
		for _, column := range slices.Sorted(maps.Keys(table.Numbers)) {
			if math.IsNaN(table.Numbers[column][row]) {
				return nil, fault.Input("%s, line %d has no %s; fill it in", file.path, table.Lines[row], column)
			}
		}
		if earlier, repeated := s.rows[float32(number)]; repeated {
			return nil, fault.Input("%s: lines %d and %d are both for %s %g; remove one", file.path, table.Lines[earlier], table.Lines[row], s.key, number)
		}
		s.rows[float32(number)] = row
	}
	return s, nil
}

// stationKeys lists what the numbers of an end's table may be, the most direct first.
func (e end) stationKeys() []string {
	if e == sourceEnd {
		return []string{byStationNumber, byRecordNumber, byLocation, byOrder}
	}
	return []string{byStationNumber, byChannelNumber, byLocation}
}

// matching gives each trace a row of a station table.
type matching struct {
	key  string
	rows []int
}

// numbering returns a trace's number by one of the keys. It is NaN where the trace has none.
func (pl *placer) numbering(e end, key string) func(t *trace) float32 {
	switch {
	case key == byStationNumber && e == sourceEnd:
		return pl.ifAnyIsSet(func(t *trace) float32 { return t.sourceStation })
	case key == byStationNumber:
		return pl.ifAnyIsSet(func(t *trace) float32 { return t.receiverStation })
	case key == byLocation:
		return pl.ifAnyIsSet(func(t *trace) float32 { return float32(scale(e.position(t)[grid.X], float64(t.coordinateScalar))) })
	case key == byRecordNumber:
		return func(t *trace) float32 { return float32(t.record) }
	case key == byChannelNumber:
		return func(t *trace) float32 { return float32(t.channel) }
	}
	places := map[[2]int32]float32{}
	for i, record := range recordsOf(pl.traceList) {
		places[recordOf(&pl.traces[record[0]])] = float32(i + 1)
	}
	return func(t *trace) float32 { return places[recordOf(t)] }
}

// ifAnyIsSet takes a number that is zero on every trace as one that was not filled in.
func (pl *placer) ifAnyIsSet(number func(t *trace) float32) func(t *trace) float32 {
	if pl.any(func(t *trace) bool { return number(t) != 0 }) {
		return number
	}
	return func(*trace) float32 { return float32(math.NaN()) }
}

func recordOf(t *trace) [2]int32 { return [2]int32{t.file, t.record} }

// recordsOf returns the traces of each record, in the order of shooting: that of
// the record numbers or, where those repeat, of the files' names.
func recordsOf(l *traceList) []members {
	paths := make([]string, len(l.files))
	for i, file := range l.files {
		paths[i] = file.Path
	}
	places := map[string]int{}
	for i, path := range regularFiles(paths) {
		places[path] = i
	}
	byName := func(p, q *trace) int { return cmp.Compare(places[l.files[p.file].Path], places[l.files[q.file].Path]) }
	records := l.splitAll(func(p, q *trace) int { return cmp.Or(byRecord(p, q), byFile(p, q)) })
	if len(l.splitAll(byRecord)) < len(records) {
		slices.SortStableFunc(records, func(p, q members) int { return byName(&l.traces[p[0]], &l.traces[q[0]]) })
	}
	return records
}

// match finds each trace's row by one key, or says why it cannot.
func (pl *placer) match(s *stationTable, e end, key string) (matching, string) {
	number := pl.numbering(e, key)
	m := matching{key: key, rows: make([]int, len(pl.traces))}
	for i := range pl.traces {
		t := &pl.traces[i]
		row, found := s.rows[number(t)]
		switch {
		case math.IsNaN(float64(number(t))):
			return m, fmt.Sprintf("%s gives no %s", pl.where(t), key)
		case !found:
			return m, fmt.Sprintf("no row is for %s %g, that of %s", key, number(t), pl.where(t))
		}
		m.rows[i] = row
	}
	// These two are only guessed at where nothing speaks against them.
	if records := len(recordsOf(pl.traceList)); s.key == anyNumber && key == byOrder && records != len(s.rows) {
		return m, fmt.Sprintf("its %d rows cannot be the %d records in order", len(s.rows), records)
	}
	if s.key == anyNumber && key == byChannelNumber && pl.spreadMoves() {
		return m, "the channels move between records"
	}
	return m, ""
}

// spreadMoves reports whether the headers put a channel in more than one place.
func (pl *placer) spreadMoves() bool {
	first := map[int32]grid.Point{}
	return pl.any(func(t *trace) bool {
		if _, seen := first[t.channel]; !seen {
			first[t.channel] = t.receiver
		}
		return first[t.channel] != t.receiver
	})
}

// matchings returns the different ways in which a table's numbers fit every trace.
func (pl *placer) matchings(s *stationTable, e end) ([]matching, error) {
	keys := []string{s.key}
	if s.key == anyNumber {
		keys = e.stationKeys()
	}
	var fitting []matching
	var failures []string
	for _, key := range keys {
		m, failure := pl.match(s, e, key)
		if failure != "" {
			failures = append(failures, failure)
		} else if !slices.ContainsFunc(fitting, func(other matching) bool { return slices.Equal(other.rows, m.rows) }) {
			fitting = append(fitting, m)
		}
	}
	if fitting == nil {
		return nil, fault.Input("%s does not place every %s: %s; add the missing rows, or leave out those records", s.path, e, strings.Join(failures, "; "))
	}
	return fitting, nil
}

func (s *stationTable) ambiguous(fitting []matching) error {
	return fault.Input("%s: its numbers could go by %s or by %s, which give different positions; put a row of headings above them, such as \"%s x y elevation\"",
		s.path, fitting[0].key, fitting[1].key, fitting[0].key)
}

// placeByStations gives each trace the rows of its source and its receiver.
func (pl *placer) placeByStations() error {
	sources, receivers := pl.positions.sources, pl.positions.receivers
	table := pl.newTraceTable(cmp.Or(sources, receivers).path)
	if receivers != nil {
		fitting, err := pl.matchings(receivers, receiverEnd)
		if err != nil {
			return err
		}
		// A seismograph that records station numbers means these.
		if len(fitting) > 1 && fitting[0].key != byStationNumber {
			return receivers.ambiguous(fitting)
		}
		pl.fill(table, receivers, receiverEnd, fitting[0])
	}
	if sources != nil {
		fitting, err := pl.matchings(sources, sourceEnd)
		if err != nil {
			return err
		}
		chosen, err := pl.chooseByArrivals(sources, fitting, table)
		if err != nil {
			return err
		}
		pl.fill(table, sources, sourceEnd, chosen)
	}
	pl.table = table
	return nil
}

// fill copies the matched rows into the table of traces, and says what was assumed.
func (pl *placer) fill(table *geometryTable, s *stationTable, e end, m matching) {
	for _, column := range stationValues {
		if values := s.Numbers[column.Name]; values != nil {
			for i, row := range m.rows {
				table.put(e.key(column.Name), i, values[row])
			}
		}
	}
	switch {
	case m.key == byOrder:
		for i, row := range m.rows {
			table.put("record", i, s.Numbers[s.key][row])
		}
		pl.warn("%s: its numbers count the records in the order of shooting, and the shots take those numbers", s.path)
	case s.key == anyNumber:
		pl.warn("%s: its numbers are matched to the %ss by %s", s.path, e, m.key)
	}
	unnamed := len(s.Headings) == 0 || strings.HasPrefix(strings.ToLower(s.Headings["elevation"]), "z")
	if unnamed && slices.ContainsFunc(s.Numbers["elevation"], func(z float64) bool { return z != 0 }) {
		pl.warn("%s: z is taken as an elevation, positive upwards; head the column elevation or depth to say which it is", s.path)
	}
	if s.Ignored != nil {
		pl.warn("%s: the columns %q are not used; positions are headed x, y, elevation and depth", s.path, s.Ignored)
	}
}

// listSome spells the first few of some numbers.
func listSome[T int | int32](numbers []T) string {
	const most = 8
	text := strings.ReplaceAll(strings.Trim(fmt.Sprint(numbers[:min(len(numbers), most)]), "[]"), " ", ", ")
	if len(numbers) > most {
		return fmt.Sprintf("%s and %d more", text, len(numbers)-most)
	}
	return text
}
