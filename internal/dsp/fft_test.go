package dsp

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/dsp/fourier"
)

func randomSamples(seed uint64, n int) []float32 {
	random := rand.New(rand.NewPCG(seed, 1))
	samples := make([]float32, n)
	for i := range samples {
		samples[i] = float32(random.NormFloat64())
	}
	return samples
}

func TestFFTAgreesWithGonumAndInverts(t *testing.T) {
	for _, samples := range []int{1, 4, 7, 11, 23, 33, 64, 100, 200, 250, 431, 1000} {
		for _, traces := range []int{1, 5, Lanes} {
			fft := NewFFT(samples)
			data := randomSamples(uint64(samples), samples*traces)
			spectrum := make([]Bin, fft.Bins())
			fft.Forward(spectrum, data, samples)
			for lane := range traces {
				padded := make([]float64, fft.Len())
				for i := range samples {
					padded[i] = float64(data[lane*samples+i])
				}
				for k, want := range fourier.NewFFT(fft.Len()).Coefficients(nil, padded) {
					got := complex128(complex(spectrum[k].Re[lane], spectrum[k].Im[lane]))
					if cmplx.Abs(got-want) > 2e-6*math.Sqrt(float64(samples)) {
						t.Fatalf("%d samples, lane %d, bin %d: got %v, want %v", samples, lane, k, got, want)
					}
				}
			}
			const first = -3
			back := make([]float32, traces*fft.Len())
			fft.Inverse(back, fft.Len(), first, spectrum)
			for i, want := range data {
				got := back[i/samples*fft.Len()+(i%samples-first)%fft.Len()]
				if math.Abs(float64(got-want)) > 2e-6 {
					t.Fatalf("%d samples: sample %d came back as %v, not %v", samples, i, got, want)
				}
			}
			fft.Release()
		}
	}
}

// BenchmarkFFT times a transform and its inverse of Lanes traces, ours and gonum's.
func BenchmarkFFT(b *testing.B) {
	for _, n := range []int{256, 576, 2048} {
		data := randomSamples(1, Lanes*n)
		b.Run(fmt.Sprint("ours/", n), func(b *testing.B) {
			fft := NewFFT(n)
			spectrum, back := make([]Bin, fft.Bins()), make([]float32, len(data))
			for b.Loop() {
				fft.Forward(spectrum, data, n)
				fft.Inverse(back, n, 0, spectrum)
			}
		})
		b.Run(fmt.Sprint("gonum/", n), func(b *testing.B) {
			fft := fourier.NewFFT(n)
			trace, spectrum := make([]float64, n), make([]complex128, n/2+1)
			for b.Loop() {
				for lane := range Lanes {
					for i := range trace {
						trace[i] = float64(data[lane*n+i])
					}
					fft.Sequence(trace, fft.Coefficients(spectrum, trace))
				}
			}
		})
	}
}
