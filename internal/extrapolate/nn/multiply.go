package nn

const (
	// A tile of the product stays in registers: 12 of the 16 that AVX2 has.
	tileRows, panelWidth = 6, 16
	// blockDepth keeps a panel's part in the first-level cache while tiles pass over it.
	blockDepth = 320
)

// view is a matrix in a slice. Its rows may overlap, as the windows of a
// convolution do.
type view struct {
	data                []float32
	rowStep, columnStep int
}

// panels is the right-hand side of a product, cut into strips of panelWidth
// columns that are each stored row after row. The last is padded with zeros.
type panels struct {
	data          []float32
	rows, columns int
}

func (b *panels) resize(rows, columns int) {
	size := rows * ((columns + panelWidth - 1) / panelWidth * panelWidth)
	if cap(b.data) < size {
		b.data = make([]float32, size)
	}
	b.data, b.rows, b.columns = b.data[:size], rows, columns
	if columns%panelWidth != 0 {
		clear(b.data[size-rows*panelWidth:])
	}
}

// pack replaces the panels with a matrix.
func (b *panels) pack(from view, rows, columns int) {
	b.resize(rows, columns)
	b.set(0, from, rows)
}

// set copies count rows of a matrix into the panels, from row first on.
func (b *panels) set(first int, from view, count int) {
	for column := 0; column < b.columns; column += panelWidth {
		width := min(panelWidth, b.columns-column)
		to, source := b.data[column*b.rows+first*panelWidth:], from.data[column*from.columnStep:]
		for row := range count {
			line, values := to[row*panelWidth:][:width], source[row*from.rowStep:]
			if from.columnStep == 1 && width == panelWidth {
				*(*[panelWidth]float32)(line) = [panelWidth]float32(values)
				continue
			}
			for j := range line {
				line[j] = values[j*from.columnStep]
			}
		}
	}
}

// product describes c = start + a·b, for c stored row after row.
type product struct {
	c    []float32
	a    view
	b    *panels
	rows int
	// start is one row for all, or nil to add to c.
	start []float32
	// The rows of a come in groups, groupStep apart. Zero groups stands for one.
	groups, groupStep int
}

// compute does the product. Each value's terms are added in the order of b's
// rows, so it does not depend on the tile that it falls in.
func (m product) compute() {
	columns, depth := m.b.columns, m.b.rows
	blocks := (depth + blockDepth - 1) / blockDepth
	for block := range blocks {
		from, to := depth*block/blocks, depth*(block+1)/blocks
		for column := 0; column < columns; column += panelWidth {
			panel := m.b.data[column*depth+from*panelWidth : column*depth+to*panelWidth]
			width := min(panelWidth, columns-column)
			for group := range max(m.groups, 1) {
				for row := 0; row < m.rows; {
					rows := min(tileRows, m.rows-row)
					if left := m.rows - row; left == tileRows+1 || left == tileRows+2 {
						rows = 4 // A tile of fewer rows waits on its own sums.
					}
					a := m.a
					a.data = a.data[group*m.groupStep+row*a.rowStep+from*a.columnStep:]
					c := m.c[(group*m.rows+row)*columns+column:]
					start, startStep := c, columns
					if block == 0 && m.start != nil {
						start, startStep = m.start[column:], 0
					}
					if width == panelWidth {
						tile(rows, c, columns, start, startStep, a, panel)
					} else {
						narrowTile(rows, width, c, columns, start, startStep, a, panel)
					}
					row += rows
				}
			}
		}
	}
}

// narrowTile is tile for the last columns, which do not fill a panel.
func narrowTile(rows, width int, c []float32, cStep int, start []float32, startStep int, a view, panel []float32) {
	var wide [tileRows * panelWidth]float32
	for row := range rows {
		copy(wide[row*panelWidth:], start[row*startStep:][:width])
	}
	tile(rows, wide[:], panelWidth, wide[:], panelWidth, a, panel)
	for row := range rows {
		copy(c[row*cStep:][:width], wide[row*panelWidth:])
	}
}
