//go:build unix

package segy

import (
	"io"
	"os"
	"runtime/debug"

	"golang.org/x/sys/unix"
)

// copyMapped copies the headers at some places into slots of dst, through a
// mapping of the file. It reports false if the caller has to read them instead.
func copyMapped(source io.ReaderAt, dst []byte, slot int, places []place) (ok bool) {
	file, isFile := source.(*os.File)
	if !isFile {
		return false
	}
	last := places[len(places)-1]
	from, to := places[0].offset&^int64(os.Getpagesize()-1), last.offset+int64(last.headerBytes())
	window, err := unix.Mmap(int(file.Fd()), from, int(to-from), unix.PROT_READ, unix.MAP_SHARED)
	if err != nil {
		return false
	}
	// A file that shrinks or a disk that fails raises a signal here; the reads
	// that follow will report the cause.
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		faulted := recover() != nil
		ok = unix.Munmap(window) == nil && !faulted
	}()
	for k, at := range places {
		copy(dst[k*slot:][:at.headerBytes()], window[at.offset-from:])
	}
	return true
}
