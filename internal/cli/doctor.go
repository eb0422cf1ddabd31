package cli

import (
	"github.com/spf13/cobra"

	"skipless/internal/cli/doctor"
)

func init() { commands = append(commands, newDoctorCommand) }

func newDoctorCommand() *cobra.Command {
	var options doctor.Options
	cmd := &cobra.Command{
		Use:   "doctor [DIR]",
		Short: "Check that a run can start under this launcher, and say how to cure what fails",
		Long: `Check in a few seconds what a run needs from the machine: the MPI library, the
ranks, their threads and memory, the wave kernel, a sum over all ranks, and the
locking of the folder that results will go to. Start it as you will start the run.
DIR is that folder, or a job file that names it; the default is the current folder.
The exit code is 2 if a check fails.`,
		Example: "  skipless doctor\n  mpirun -n 4 skipless doctor job.toml\n  srun --mpi=pmix -N 2 skipless doctor /scratch/me",
		Args:    cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			options.Dir = "."
			if len(args) > 0 {
				var err error
				if options.Dir, err = runFolder(args[0]); err != nil {
					return err
				}
			}
			return doctor.Run(cmd.Context(), options, cmd.OutOrStdout())
		},
	}
	addThreadsFlag(cmd, &options.Threads)
	return cmd
}
