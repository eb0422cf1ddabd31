package ground

import (
	"fmt"
	"math"
	"path/filepath"
	"strings"

	"skipless/internal/fault"
	"skipless/internal/grid"
	"skipless/internal/textfile"
)

// FileName is the table in which a run's output folder keeps its ground.
const FileName = "ground.csv"

var tableColumns = []textfile.Column{
	{Name: "x", Aliases: []string{"easting", "east"}, Unit: "m"},
	{Name: "y", Aliases: []string{"northing", "north"}, Unit: "m"},
	{Name: "model_x", Aliases: []string{"distance", "position"}, Unit: "m"},
	{Name: "model_y", Unit: "m"},
	{Name: "elevation", Aliases: []string{"elev", "height", "altitude", "topography", "topo", "z"}, Unit: "m"},
	{Name: "depth", Unit: "m"},
}

// ReadTable reads the ground from a table of x, perhaps y, and elevation or depth.
// With both x and y the positions are the map's, as in trace headers, and are
// rotated into the model. An x alone is the model's, as are model_x and model_y.
func ReadTable(path string, is3D bool, rotation grid.Rotation) (*Surface, error) {
	unheaded := []string{"x", "elevation"}
	if is3D {
		unheaded = []string{"x", "y", "elevation"}
	}
	table, err := textfile.ReadTable(path, tableColumns, unheaded)
	if err != nil {
		return nil, err
	}
	x, y, onMap := table.Numbers["model_x"], table.Numbers["model_y"], false
	if x == nil {
		x, y = table.Numbers["x"], table.Numbers["y"]
		onMap = y != nil
	}
	z, sign := table.Numbers["depth"], 1.0
	if elevation := table.Numbers["elevation"]; elevation != nil && z != nil {
		return nil, fault.Input("%s gives the ground both an elevation and a depth; keep one column", path)
	} else if elevation != nil {
		z, sign = elevation, -1
	}
	if x == nil || z == nil || is3D && y == nil {
		return nil, fault.Input("%s: a table of the ground needs the columns %s; name them in its first row", path, strings.Join(unheaded, ", "))
	}
	points := make([]grid.Point, len(x))
	for i := range points {
		points[i] = grid.Point{grid.X: x[i], grid.Z: sign*z[i] + 0}
		if y != nil {
			points[i][grid.Y] = y[i]
		}
		if !finite(points[i]) {
			return nil, fault.Input("%s, line %d lacks a position or an elevation; complete the line or remove it", path, table.Lines[i])
		}
		if onMap {
			points[i] = rotation.ToModel(points[i])
		}
	}
	return New(points, is3D)
}

// ReadKept reads the ground that a run has kept in its output folder.
func ReadKept(dir string, is3D bool) (*Surface, error) {
	return ReadTable(filepath.Join(dir, FileName), is3D, grid.NewRotation(grid.Point{}, nil))
}

// Table returns the ground's points as text, which ReadTable reads back exactly.
func (s *Surface) Table() []byte {
	text := []byte("model_x,model_y,elevation\n")
	for _, p := range s.points {
		text = fmt.Appendf(text, "%v,%v,%v\n", p[grid.X], p[grid.Y], 0-p[grid.Z])
	}
	return text
}

func finite(p grid.Point) bool {
	sum := p[grid.X] + p[grid.Y] + p[grid.Z]
	return !math.IsNaN(sum) && !math.IsInf(sum, 0)
}
