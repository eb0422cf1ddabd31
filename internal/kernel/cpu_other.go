//go:build !amd64

package kernel

func supported() []*Set { return nil }

// WithoutSubnormals calls work. Only on x86 does it change the floating-point
// mode.
func WithoutSubnormals(work func()) { work() }
