package fieldfile

import "fmt"

// SPS formats records in revision 2.1 or, if Original, in the layout before it.
type SPS struct{ Original bool }

// SPSPoint is a source or receiver point.
type SPSPoint struct {
	Line, Point                         float64
	Easting, Northing, Elevation, Depth float64
}

// Point returns a record of the kind 'S' or 'R'.
func (s SPS) Point(kind byte, p SPSPoint) string {
	place := fmt.Sprintf("%9.1f%10.1f%6.1f123101500\n", p.Easting, p.Northing, p.Elevation)
	if s.Original {
		return fmt.Sprintf("%c%-16g%8g1G1   0%4.1f   0 0 0.0", kind, p.Line, p.Point, p.Depth) + place
	}
	return fmt.Sprintf("%c%10.2f%10.2f  1G1   0%4.1f   0 0   0.0", kind, p.Line, p.Point, p.Depth) + place
}

// Relation returns the record that puts a run of channels on the receivers from first to last.
func (s SPS) Relation(record int, source SPSPoint, firstChannel, lastChannel int, first, last SPSPoint) string {
	layout := "XTAPE1 %8d11%10.2f%10.2f1%5d%5d1%10.2f%10.2f%10.2f1\n"
	if s.Original {
		layout = "XTAPE1 %4d11%-16g%8g1%4d%4d1%-16g%8g%8g1\n"
	}
	return fmt.Sprintf(layout, record, source.Line, source.Point, firstChannel, lastChannel, first.Line, first.Point, last.Point)
}
