package cli

import (
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"skipless/segy"
)

// addSegyFlags gives a command that reads SEG-Y or SU the overrides that a job
// file has under [data].
func addSegyFlags(cmd *cobra.Command, options *segy.Options) {
	flags := cmd.Flags()
	flags.Var((*formatFlag)(&options.Format), "format", "sample format of the input, where its header is wrong: ibm, ieee, int16, ... or the code")
	flags.StringVar((*string)(&options.ByteOrder), "byte-order", "", "byte order of the input: big or little")
	flags.Float64Var(&options.Interval, "interval", 0, "sample interval of the input, in seconds")
	flags.IntVar(&options.Samples, "samples", 0, "samples in each trace of the input")
	flags.BoolVar(&options.WholeTraces, "whole-traces", false, "use the whole traces of a file that is cut short")
	// The job file's spelling, byte_order, works too.
	flags.SetNormalizeFunc(func(_ *pflag.FlagSet, name string) pflag.NormalizedName {
		return pflag.NormalizedName(strings.ReplaceAll(name, "_", "-"))
	})
}

// formatFlag is a sample format given by its name or its code.
type formatFlag segy.Format

func (f *formatFlag) Set(text string) error { return (*segy.Format)(f).UnmarshalText([]byte(text)) }
func (f *formatFlag) String() string        { return segy.Format(*f).String() }
func (f *formatFlag) Type() string          { return "format" }
