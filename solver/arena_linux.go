package solver

import "golang.org/x/sys/unix"

func mapMemory(bytes int) ([]byte, error) {
	mapping, err := unix.Mmap(-1, 0, bytes, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANONYMOUS|unix.MAP_NORESERVE)
	if err == nil {
		_ = unix.Madvise(mapping, unix.MADV_HUGEPAGE) // small pages are only slower
	}
	return mapping, err
}

func unmapMemory(mapping []byte) {
	_ = unix.Munmap(mapping) // fails only for a range that was not mapped
}
