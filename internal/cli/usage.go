package cli

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// checkArguments adds what a command takes to its complaint about a wrong
// number of arguments.
func checkArguments(command *cobra.Command) {
	check := command.Args
	if check == nil {
		return
	}
	command.Args = func(cmd *cobra.Command, args []string) error {
		if check(cmd, args) == nil {
			return nil
		}
		const mostQuoted = 5 // A pattern can stand for thousands of files.
		given := "nothing"
		if len(args) > 0 {
			given = strings.Join(args[:min(len(args), mostQuoted)], " ")
		}
		if len(args) > mostQuoted {
			given += " ..."
		}
		return errors.New("the usage is 'skipless " + cmd.Use + "', but it was given " + given)
	}
}

// explainFlag rewords the parser's complaint about a flag.
func explainFlag(cmd *cobra.Command, err error) error {
	if invalid, ok := errors.AsType[*pflag.InvalidValueError](err); ok && errors.As(err, new(*strconv.NumError)) {
		flag, want := invalid.GetFlag(), "a whole number"
		switch kind := flag.Value.Type(); {
		case kind == "bool":
			want = "no value"
		case strings.HasPrefix(kind, "uint"):
			want += ", 0 or more"
		case strings.HasSuffix(kind, "Slice"):
			want = "numbers with commas between them"
		case strings.HasPrefix(kind, "float"):
			want = "a number with a decimal point and no unit"
		}
		return fmt.Errorf("--%s takes %s, not %q", flag.Name, want, invalid.GetValue())
	}
	if unknown, ok := errors.AsType[*pflag.NotExistError](err); ok && len(unknown.GetSpecifiedName()) > 1 {
		// Job files spell with _ what flags spell with -.
		given := strings.ReplaceAll(strings.ToLower(unknown.GetSpecifiedName()), "_", "-")
		var near []string
		cmd.Flags().VisitAll(func(flag *pflag.Flag) {
			if strings.HasPrefix(flag.Name, given) || strings.HasPrefix(given, flag.Name) {
				near = append(near, "--"+flag.Name)
			}
		})
		if len(near) > 0 {
			return fmt.Errorf("%w; did you mean %s", err, strings.Join(near, " or "))
		}
	}
	return err
}
