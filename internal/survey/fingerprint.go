package survey

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"math"
)

// The fingerprint reads a trace of every shot up to maxFingerprinted traces,
// and no fewer than minFingerprinted in all.
const (
	minFingerprinted = 512
	maxFingerprinted = 4096
)

func fingerprintOf(s *Survey) (string, error) {
	hash := sha256.New()
	var buffer []byte
	add := func(values ...float64) {
		for _, value := range values {
			buffer = binary.LittleEndian.AppendUint64(buffer, math.Float64bits(value+0)) // -0 + 0 is 0.
		}
	}
	for i, shot := range s.Shots {
		number := shot.ID
		if s.index.ByPosition { // Stored checkpoints count such shots from 1.
			number = i + 1
		}
		buffer = buffer[:0]
		add(float64(number), shot.Axis.Start, shot.Axis.Interval, float64(shot.Axis.Samples), float64(len(shot.Receivers)))
		add(shot.Source[:]...)
		for k, receiver := range shot.Receivers {
			add(receiver[0], receiver[1], receiver[2], float64(shot.Channels[k]))
		}
		hash.Write(buffer)
	}
	shots := min(len(s.index.Places), maxFingerprinted)
	for i := range shots {
		shot := Scatter(i, shots, len(s.Shots))
		places := s.index.Places[shot]
		samples := make([]float32, s.Shots[shot].Axis.Samples)
		count := min(len(places), (minFingerprinted+shots-1)/shots)
		for k := range count {
			at := places[(Scatter(k, count, len(places))+i)%len(places)]
			if err := s.use(at.File, func(file gatherFile) error { return file.ReadTrace(int(at.Trace), samples) }); err != nil {
				return "", err
			}
			buffer = appendSamples(buffer[:0], samples)
			hash.Write(buffer)
		}
	}
	return hex.EncodeToString(hash.Sum(nil)[:16]), nil
}

func appendSamples(buffer []byte, samples []float32) []byte {
	for _, value := range samples {
		buffer = binary.LittleEndian.AppendUint32(buffer, math.Float32bits(value))
	}
	return buffer
}
