//go:build !unix

package segy

import "io"

// copyMapped reports that the caller has to read the headers.
func copyMapped(io.ReaderAt, []byte, int, []place) bool { return false }
