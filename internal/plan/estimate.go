package plan

import (
	"context"
	"fmt"
	"slices"

	"skipless/internal/cost"
	"skipless/internal/extrapolate/train"
	"skipless/internal/fault"
	"skipless/internal/machine"
	"skipless/internal/setup/stage"
)

// Estimate predicts each stage. The first that needs a network includes its
// training, unless it is trained already. GradientMemory is the peak of one
// gradient of the first stage.
func (p Plan) Estimate(ctx context.Context, a cost.Allocation) (stages []cost.Estimate, gradientMemory int64, err error) {
	alone, errAlone := cost.GradientBudget(p.Stages[0], a)
	for _, st := range p.Stages {
		e, err := cost.EstimateStage(ctx, st, a)
		if fault.IsInput(err) && errAlone == nil {
			return nil, 0, fmt.Errorf("%w. One gradient alone, as 'skipless gradient' takes it, fits in %s", err, machine.FormatBytes(alone.Peak))
		} else if err != nil {
			return nil, 0, err
		}
		stages = append(stages, e)
	}
	first := slices.IndexFunc(p.Stages, func(st *stage.Stage) bool { return st.Extrapolated() })
	if first >= 0 && p.Predictor.Trained == nil {
		training, err := train.Estimate(ctx, p.Predictor, a)
		if err != nil {
			return nil, 0, err
		}
		stages[first].Seconds, stages[first].Memory = stages[first].Seconds+training.Seconds, max(stages[first].Memory, training.Memory)
	}
	return stages, alone.Peak, errAlone
}
