package main

import "testing"

// BenchmarkGradient runs the cases in this process, for a profiler.
func BenchmarkGradient(b *testing.B) {
	for _, name := range []string{"marmousi", "large", "cube", "coarse"} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				if err := (shotTask{Case: name, Gradient: true}).run(b.Context()); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
