package cli

import (
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"skipless/internal/fault"
)

func addShotFlag(cmd *cobra.Command, usage string) { cmd.Flags().Int("shot", 0, usage) }

// chosenShot returns --shot, or nil without it: 0 is a record number too.
func chosenShot(cmd *cobra.Command) *int {
	if !cmd.Flags().Changed("shot") {
		return nil
	}
	shot, _ := cmd.Flags().GetInt("shot") // addShotFlag made it an int.
	return &shot
}

// checkPicturePath refuses a path, before any work, that cannot take a PNG or
// that would put one in the place of data. An empty one passes.
func checkPicturePath(path string) error {
	if path == "" {
		return nil
	}
	if !strings.EqualFold(filepath.Ext(path), ".png") {
		return fault.Input("%s: pictures are PNG; give -o a name that ends in .png", path)
	}
	if info, err := os.Stat(filepath.Dir(path)); err != nil || !info.IsDir() {
		return fault.Input("%s: there is no folder %s; make it, or give -o another path", path, filepath.Dir(path))
	}
	return nil
}
