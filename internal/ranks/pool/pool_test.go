package pool

import (
	"context"
	"io"
	"strings"
	"testing"

	"skipless/internal/ranks"
)

func TestAPanicInAWorkerEndsTheLaunchWithItsMessage(t *testing.T) {
	err := ranks.Run(t.Context(), ranks.Settings{Log: io.Discard}, func(ctx context.Context, _ *ranks.Team) error {
		workers := New(2, 0, 1)
		defer workers.Close()
		return workers.Each(ctx, 5, func(_ context.Context, _ *Worker, i int) error {
			if i == 3 {
				panic("the fourth shot")
			}
			return nil
		})
	})
	if ranks.ExitCode(err) != ranks.ExitFailure || !strings.Contains(err.Error(), "the fourth shot") {
		t.Errorf("got %v", err)
	}
}
