package machine

import "testing"

func TestUlimitsLeaveWhatIsNotYetReserved(t *testing.T) {
	const status = "proc/self/status=VmSize:\t 1048576 kB\nVmData:\t 524288 kB"
	for limits, want := range map[string]int64{
		"Max data size   unlimited  unlimited  bytes\nMax address space   unlimited   unlimited  bytes":   0,
		"Max data size   unlimited  unlimited  bytes\nMax address space   4294967296   unlimited  bytes":  3<<30 - threadSpace,
		"Max data size   1610612736  unlimited  bytes\nMax address space   4294967296   unlimited  bytes": 1<<30 - threadSpace,
		"Max address space   1073741824   1073741824  bytes":                                              1,
	} {
		if got := node(1, status, "proc/self/limits="+limits).underUlimits(); got != want {
			t.Errorf("%q leaves %d bytes, want %d", limits, got, want)
		}
	}
}
