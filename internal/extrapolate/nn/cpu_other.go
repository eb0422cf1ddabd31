//go:build !amd64

package nn

var vectorised = false

// These are never called where vectorised is false.
var (
	tileAVX2        func(rows int, c *float32, cStep int, start *float32, startStep int, a *float32, rowStep, columnStep int, panel *float32, depth int)
	rectifyAVX2     func(rows, channels int, y, x, slopes []float32)
	rectifyBackAVX2 func(rows, channels int, dx, dy, x, slopes, dSlopes []float32)
	gateAVX2        func(rows, channels int, y, x []float32)
	gateBackAVX2    func(rows, channels int, dx, dy, x []float32)
	momentsAVX2     func(rows, channels int, sums, products, x, z []float32)
	blendAVX2       func(rows, channels int, y, a, x, b, z, shift []float32)
)
