package jobs

import (
	"context"

	"skipless/internal/migrate"
)

// MigrateOptions chooses the model that Migrate uses.
type MigrateOptions struct {
	// Start uses the job's own model even if an inversion has left a result, and
	// adds "-start" to the names of the files.
	Start bool
}

// Migrate images the reflections as the job's [migration] says, and writes image.f32,
// image.sgy and pictures to the output folder. It resumes from its own checkpoint.
func (s *Session) Migrate(ctx context.Context, job *Job, options MigrateOptions) error {
	return exported(migrate.Run(ctx, s.team, job.file, options.Start))
}
