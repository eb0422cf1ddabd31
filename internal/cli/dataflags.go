package cli

import (
	"errors"
	"strconv"
	"strings"

	"github.com/pelletier/go-toml/v2"
	"github.com/spf13/cobra"

	"skipless/internal/fault"
	"skipless/internal/survey"
)

// dataFlags gives a command that has no job file the keys of [data].
type dataFlags struct {
	options  survey.Options
	settings []string
}

func (d *dataFlags) add(cmd *cobra.Command) {
	addSegyFlags(cmd, &d.options.Options)
	cmd.Flags().StringArrayVar(&d.settings, "data", nil, "a `KEY=VALUE` of the job file's [data] table, such as units=feet; may be repeated")
}

// resolve returns the options for the files.
func (d *dataFlags) resolve(files []string) (survey.Options, error) {
	options := d.options
	for _, setting := range d.settings {
		key, value, found := strings.Cut(setting, "=")
		if !found {
			return options, fault.Input("--data %s: write KEY=VALUE, as in --data coordinate_scalar=-100", setting)
		}
		key = strings.ReplaceAll(key, "-", "_")
		decode := func(value string) error {
			return toml.NewDecoder(strings.NewReader(key + "=" + value)).DisallowUnknownFields().Decode(&options)
		}
		err := decode(value)
		if err == nil {
			continue
		}
		// The shell takes the quotes off a word.
		asWord := decode(strconv.Quote(strings.TrimSpace(value)))
		if _, unknown := errors.AsType[*toml.StrictMissingError](errors.Join(err, asWord)); unknown {
			return options, fault.Input("--data %s: [data] has no such key; docs/geometry.md lists them", setting)
		} else if asWord != nil {
			return options, fault.Input("--data %s: %s; write the value as a job file would", setting, strings.TrimPrefix(err.Error(), "toml: "))
		}
	}
	options.Files = files
	return options, options.Validate()
}
