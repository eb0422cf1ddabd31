package main

import "testing"

// BenchmarkGradient runs the cases in this process, for a profiler.
func BenchmarkGradient(b *testing.B) {
	for _, name := range []string{"marmousi", "large", "cube", "coarse"} {
		for _, v := range variants(name, "", 1)[:2] {
			b.Run(name+"/"+v.name, func(b *testing.B) {
				v.task.Gradient = true
				for b.Loop() {
					if err := v.task.run(b.Context()); err != nil {
						b.Fatal(err)
					}
				}
			})
		}
	}
}
