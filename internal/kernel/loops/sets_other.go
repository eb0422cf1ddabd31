//go:build !amd64

package loops

var vectorSets map[string]func(Variant) *Set
