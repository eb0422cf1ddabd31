package mpi_test

import (
	"fmt"
	"log"

	"skipless/mpi"
)

// Each rank adds its share of 1 to 100. The output is the same with no launcher
// and under "mpirun -n 4".
func Example() {
	comm, err := mpi.Open()
	if err != nil {
		log.Fatal(err)
	}
	sum := []int64{0}
	for n := 1 + comm.Rank(); n <= 100; n += comm.Size() {
		sum[0] += int64(n)
	}
	if err := comm.Allreduce(sum); err == nil && comm.Rank() == 0 {
		fmt.Println(sum[0])
	}
	if err := comm.Close(); err != nil {
		log.Fatal(err)
	}
	// Output: 5050
}
