package survey

import "math"

// utmZone is a zone of the Universal Transverse Mercator projection of WGS 84.
type utmZone struct {
	number int
	south  bool
}

func zoneAt(longitude, latitude float64) utmZone {
	return utmZone{int(math.Mod(longitude+540, 360)/6) + 1, latitude < 0}
}

// project returns the easting and northing of a position given in degrees. It
// sums Krüger's series to the third order, which is good to a millimetre.
func (z utmZone) project(longitude, latitude float64) (east, north float64) {
	const (
		flattening = 1 / 298.257223563
		n          = flattening / (2 - flattening)
		radius     = 0.9996 * 6378137 / (1 + n) * (1 + n*n/4 + n*n*n*n/64)
		radians    = math.Pi / 180
	)
	eccentricity := 2 * math.Sqrt(n) / (1 + n)
	sine := math.Sin(latitude * radians)
	conformal := math.Sinh(math.Atanh(sine) - eccentricity*math.Atanh(eccentricity*sine))
	fromMeridian := (longitude - float64(6*z.number-183)) * radians
	xi := math.Atan2(conformal, math.Cos(fromMeridian))
	eta := math.Atanh(math.Sin(fromMeridian) / math.Hypot(1, conformal))
	east, north = eta, xi
	for i, alpha := range [...]float64{n/2 - 2*n*n/3 + 5*n*n*n/16, 13*n*n/48 - 3*n*n*n/5, 61 * n * n * n / 240} {
		k := float64(2*i + 2)
		east += alpha * math.Cos(k*xi) * math.Sinh(k*eta)
		north += alpha * math.Sin(k*xi) * math.Cosh(k*eta)
	}
	east, north = 500e3+radius*east, radius*north
	if z.south {
		north += 10000e3
	}
	return east, north
}
