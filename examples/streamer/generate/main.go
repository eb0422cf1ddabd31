// Generate writes the inputs of the streamer example into a folder: a true
// model, an air gun's wavelet, and a survey of silent traces whose headers
// lie on a rotated UTM line.
//
//	go run ./examples/streamer/generate examples/streamer/run-inputs
package main

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"

	"skipless/internal/gather"
	"skipless/internal/geology"
	"skipless/internal/grid"
	"skipless/internal/modelio"
	"skipless/internal/survey"
	"skipless/segy"
)

// The job files repeat the grid and the line.
var model = grid.Grid{Shape: [3]int{251, 1, 51}, Spacing: [3]float64{20, 20, 20}}

const (
	waterDepth        = 200
	easting, northing = 431000, 6470000 // of the first column
	east, north       = 0.8, 0.6        // the line's direction
)

func main() {
	if len(os.Args) != 2 {
		fmt.Fprintln(os.Stderr, "usage: generate DIR")
		os.Exit(2)
	}
	if err := generate(os.Args[1]); err != nil {
		fmt.Fprintln(os.Stderr, "generate:", err)
		os.Exit(1)
	}
}

func generate(dir string) error {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	truth := geology.Generate(model, 1, geology.Options{WaterDepth: waterDepth, MinVelocity: 1700, MaxVelocity: 3600, Layers: 12})
	return errors.Join(
		modelio.Write(filepath.Join(dir, "true.f32"), model, truth),
		survey.WriteWavelets(filepath.Join(dir, "airgun.sgy"), airgun(), []int{1}),
		writeHeaders(filepath.Join(dir, "headers.sgy")),
	)
}

// airgun is a causal pulse, fired 60 ms late, and two bubbles. It is a rate of
// change, so it has no mean.
func airgun() gather.Gather {
	pulse := func(t float64) float64 {
		t = max(t, 0) / 0.016
		return t * t * t * (4 - t) * math.Exp(-t) / 2.2
	}
	w := gather.New(gather.Axis{Interval: 0.002, Samples: 350}, 1)
	for i := range w.Data {
		t := w.Time(i) - 0.06
		w.Data[i] = float32(pulse(t) + 0.3*pulse(t-0.14) + 0.1*pulse(t-0.27))
	}
	return w
}

// writeHeaders tows 100 channels, 2.5 km long, behind each of 16 shots. The
// boat sails out, turns, and sails back, to light both ends of the model.
func writeHeaders(path string) error {
	const shots, channels, centimetres = 16, 100, 100
	var file bytes.Buffer
	silence := make([]float32, 375)
	writer, err := segy.NewWriter(&file, segy.WriterOptions{Samples: len(silence), Interval: 0.008, TracesPerEnsemble: channels})
	if err != nil {
		return err
	}
	for trace := range shots * channels {
		shot, channel := trace/channels, trace%channels
		source, astern := 2700+300*float64(shot), -1.0
		if shot >= shots/2 {
			source, astern = 2300-300*float64(shot-shots/2), 1
		}
		receiver := source + astern*(100+25*float64(channel))
		var header segy.Header
		for field, value := range map[segy.Field]float64{
			segy.Record: float64(101 + shot), segy.Channel: float64(1 + channel), segy.TraceKind: 1, segy.Offset: receiver - source,
			segy.CoordinateScalar: -centimetres, segy.CoordinateUnits: 1, segy.ElevationScalar: 1,
			segy.SourceX: centimetres * (easting + east*source), segy.SourceY: centimetres * (northing + north*source),
			segy.ReceiverX: centimetres * (easting + east*receiver), segy.ReceiverY: centimetres * (northing + north*receiver),
			segy.SourceDepth: 8, segy.ReceiverElevation: -12, segy.SourceWaterDepth: waterDepth,
		} {
			header.Set(field, int(math.Round(value)))
		}
		if err := writer.Write(&header, silence); err != nil {
			return err
		}
	}
	return os.WriteFile(path, file.Bytes(), 0o666)
}
