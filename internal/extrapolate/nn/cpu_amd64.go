package nn

import (
	"os"

	"golang.org/x/sys/cpu"
)

var vectorised = cpu.X86.HasAVX2 && cpu.X86.HasFMA && os.Getenv("SKIPLESS_KERNEL") != "go"
