package nn

// These loops take nearly all of the time. Each has a Go form, which defines it
// and serves other processors, and an AVX2 form. The two round differently.

//go:generate go run ./generate -out kernels_amd64.s -stubs stubs_amd64.go -pkg nn

// lanes must divide the channels of a signal for the AVX2 forms to take it.
const lanes = 8

// Kernel names the loops in use: "avx2" or "go".
func Kernel() string {
	if vectorised {
		return "avx2"
	}
	return "go"
}

// tile sets up to tileRows rows of panelWidth values in c to start + a·panel.
func tile(rows int, c []float32, cStep int, start []float32, startStep int, a view, panel []float32) {
	depth := len(panel) / panelWidth
	_, _ = c[(rows-1)*cStep+panelWidth-1], start[(rows-1)*startStep+panelWidth-1]
	_ = a.data[(rows-1)*a.rowStep+(depth-1)*a.columnStep]
	if vectorised {
		tileAVX2(rows, &c[0], cStep, &start[0], startStep, &a.data[0], a.rowStep, a.columnStep, &panel[0], depth)
		return
	}
	// Eight sums at a time fit the registers of any processor.
	for row := range rows {
		for column := 0; column < panelWidth; column += 8 {
			s := (*[8]float32)(start[row*startStep+column:])
			s0, s1, s2, s3, s4, s5, s6, s7 := s[0], s[1], s[2], s[3], s[4], s[5], s[6], s[7]
			for k, at := column, row*a.rowStep; k+8 <= len(panel); k, at = k+panelWidth, at+a.columnStep {
				x, b := a.data[at], (*[8]float32)(panel[k:k+8])
				s0, s1, s2, s3 = s0+x*b[0], s1+x*b[1], s2+x*b[2], s3+x*b[3]
				s4, s5, s6, s7 = s4+x*b[4], s5+x*b[5], s6+x*b[6], s7+x*b[7]
			}
			*(*[8]float32)(c[row*cStep+column:]) = [8]float32{s0, s1, s2, s3, s4, s5, s6, s7}
		}
	}
}

func inLanes(channels int) bool { return vectorised && channels%lanes == 0 }

// rectify sets y to x, times its channel's slope where x is negative.
func rectify(y, x, slopes []float32) {
	channels := len(slopes)
	if inLanes(channels) {
		rectifyAVX2(len(x)/channels, channels, y[:len(x)], x, slopes)
		return
	}
	for at := 0; at < len(x); at += channels {
		for c, slope := range slopes {
			y[at+c] = max(x[at+c], 0) + slope*min(x[at+c], 0)
		}
	}
}

// rectifyBack is the way back through rectify. It adds to dSlopes.
func rectifyBack(dx, dy, x, slopes, dSlopes []float32) {
	channels := len(slopes)
	if inLanes(channels) {
		rectifyBackAVX2(len(x)/channels, channels, dx[:len(x)], dy[:len(x)], x, slopes, dSlopes[:channels])
		return
	}
	for at := 0; at < len(x); at += channels {
		for c, slope := range slopes {
			dx[at+c] = dy[at+c]
			if x[at+c] < 0 {
				dx[at+c] *= slope
				dSlopes[c] += dy[at+c] * x[at+c]
			}
		}
	}
}

// gate takes rows of x that are two halves, a and b, and sets those of y to
// a·b/(1+|b|).
func gate(y, x []float32, channels int) {
	if inLanes(channels) {
		gateAVX2(len(y)/channels, channels, y, x[:2*len(y)])
		return
	}
	for at := 0; at < len(y); at += channels {
		for c := range channels {
			a, b := x[2*at+c], x[2*at+channels+c]
			y[at+c] = a * b / (1 + max(b, -b))
		}
	}
}

// gateBack is the way back through gate.
func gateBack(dx, dy, x []float32, channels int) {
	if inLanes(channels) {
		gateBackAVX2(len(dy)/channels, channels, dx[:2*len(dy)], dy, x[:2*len(dy)])
		return
	}
	for at := 0; at < len(dy); at += channels {
		for c := range channels {
			a, b := x[2*at+c], x[2*at+channels+c]
			r := 1 / (1 + max(b, -b))
			dx[2*at+c], dx[2*at+channels+c] = dy[at+c]*r*b, dy[at+c]*r*r*a
		}
	}
}

// moments adds to each channel's sum its values of x, and to its product those of x·z.
func moments(sums, products, x, z []float32) {
	channels := len(sums)
	if inLanes(channels) {
		momentsAVX2(len(x)/channels, channels, sums, products[:channels], x, z[:len(x)])
		return
	}
	for at := 0; at < len(x); at += channels {
		for c := range sums {
			sums[c] += x[at+c]
			products[c] += x[at+c] * z[at+c]
		}
	}
}

// blend sets y to a·x + b·z + shift, with factors and a shift for each channel.
func blend(y, a, x, b, z, shift []float32) {
	channels := len(a)
	if inLanes(channels) {
		blendAVX2(len(x)/channels, channels, y[:len(x)], a, x, b[:channels], z[:len(x)], shift[:channels])
		return
	}
	for at := 0; at < len(x); at += channels {
		for c := range a {
			y[at+c] = shift[c] + a[c]*x[at+c] + b[c]*z[at+c]
		}
	}
}
