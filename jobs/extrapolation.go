package jobs

import (
	"sync"

	"skipless/internal/extrapolate"
	"skipless/internal/gather"
	"skipless/internal/jobfile"
	"skipless/internal/process"
)

// extrapolation is the [extrapolation] table with every choice made.
type extrapolation struct {
	jobfile.Extrapolation
	extrapolate.Design
	path            string
	receiverSpacing float64
	network         *extrapolate.Network // nil until it is read or trained
	earth           extrapolate.Earth
	// chain screens recorded traces, and makes them those of a line source if asked.
	chain *process.Chain
	// wavelet is the broadband one that predictions are given.
	wavelet gather.Gather

	mu     sync.Mutex
	fitted gather.Gather // the data's wavelet, where the job leaves it to be estimated
}
