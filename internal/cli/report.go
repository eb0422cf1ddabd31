package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"skipless/internal/fault"
	"skipless/internal/report"
	"skipless/internal/rundir/durable"
)

func init() { commands = append(commands, newReportCommand) }

func newReportCommand() *cobra.Command {
	var output string
	cmd := &cobra.Command{
		Use:   "report DIR",
		Short: "Write the run in an output folder as one HTML page",
		Long: `Write report.html in a job's output folder, and print its path. The page needs no
other file and no network. The run may be finished, at work, stopped or failed,
and the folder may be a copy without the gathers. An inversion writes the same
page by itself after each stage and when it ends. A job file stands for its
output folder.`,
		Example: "  skipless report run\n  skipless report /scratch/line7/run -o line7.html",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			dir, err := runFolder(args[0])
			if err != nil {
				return err
			}
			path := cmp.Or(output, filepath.Join(dir, report.FileName))
			if extension := strings.ToLower(filepath.Ext(path)); extension != ".html" && extension != ".htm" {
				return fault.Input("-o %s: the report is a web page, so give it a name that ends in .html", path)
			}
			page, err := report.Read(dir)
			if err != nil {
				return err
			}
			if err := savePage(path, page); err != nil {
				return err
			}
			_, err = fmt.Fprintln(cmd.OutOrStdout(), path)
			return err
		},
	}
	cmd.Flags().StringVarP(&output, "output", "o", "", "the HTML file to write (default report.html in DIR)")
	return cmd
}

// savePage goes by way of a name of its own, since a run may be writing its
// report at the same moment.
func savePage(path string, page *report.Page) error {
	draft := path + ".new"
	err := durable.Write(draft, page.Write)
	if err == nil {
		if err = durable.Rename(draft, path); err != nil {
			_ = os.Remove(draft) // The error that matters is the move's.
		}
	}
	if errors.Is(err, fs.ErrPermission) || errors.Is(err, syscall.EROFS) || errors.Is(err, fs.ErrNotExist) {
		return fault.Input("%s: its folder is read-only or not there; put the report elsewhere with -o", path)
	}
	return err
}
