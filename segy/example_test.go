package segy_test

import (
	"bytes"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"skipless/segy"
)

// Write a shot of two traces, and read it back.
func Example() {
	var stored bytes.Buffer
	writer, err := segy.NewWriter(&stored, segy.WriterOptions{Samples: 3, Interval: 0.004})
	if err != nil {
		log.Fatal(err)
	}
	var header segy.Header
	header.Set(segy.CoordinateScalar, -100) // centimetres
	for channel, samples := range [][]float32{{0, 1, -1}, {0, 0, 0.5}} {
		header.Set(segy.ReceiverX, 1250*(channel+1))
		if err := writer.Write(&header, samples); err != nil {
			log.Fatal(err)
		}
	}
	dir, err := os.MkdirTemp("", "segy")
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(dir) }()
	path := filepath.Join(dir, "shot.sgy")
	if err := os.WriteFile(path, stored.Bytes(), 0o600); err != nil {
		fmt.Println(err)
		return
	}

	file, err := segy.Open(path, segy.Options{})
	if err != nil {
		fmt.Println(err)
		return
	}
	defer file.Close()
	err = file.ScanTraces(func(_ int, header *segy.Header, samples []float32) error {
		_, err := fmt.Println(header.Scaled(segy.ReceiverX), "m:", samples)
		return err
	})
	fmt.Println(file.Interval(), "s,", file.Format(), err)
	// Output:
	// 12.5 m: [0 1 -1]
	// 25 m: [0 0 0.5]
	// 0.004 s, ieee <nil>
}

// Some crews keep a number in bytes that the standard leaves free.
func ExampleFieldAt() {
	station, err := segy.FieldAt(233, 4)
	if err != nil {
		log.Fatal(err)
	}
	var header segy.Header
	header.Set(station, 100250)
	fmt.Println(header.Get(station), "in bytes", station.Position(), "to", station.Position()+station.Size()-1)
	// Output: 100250 in bytes 233 to 236
}
