// Package clustertest holds the tests that drive the built binary under real
// launchers, a real Slurm, signals and failing disks.
//
// SKIPLESS_TEST_SLURM names the folder of a Slurm started by .ci/slurm.
// SKIPLESS_TEST_KILLS sets the number of random kills.
package clustertest
