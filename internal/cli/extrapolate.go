package cli

import (
	"github.com/spf13/cobra"

	"skipless/jobs"
)

func init() { commands = append(commands, newExtrapolateCommand) }

func newExtrapolateCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "extrapolate JOB",
		Short: "Predict the low frequencies that the gathers lack",
		Long: `Predict the band below the recorded one, and write it to extrapolated.sgy in the
output folder, with the input's headers. Its wavelet is extrapolated-wavelet.sgy.
If the folder holds no network and the job names none, one is trained first, as
'skipless train' does.`,
		Example: "  skipless extrapolate job.toml\n  skipless plot run/extrapolated.sgy",
	}
	makeResumable(cmd, new(jobs.Settings), (*jobs.Session).Extrapolate)
	return cmd
}
