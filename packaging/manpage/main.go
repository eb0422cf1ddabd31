// Manpage prints skipless(1), which it makes from the commands' own help.
package main

import (
	"flag"
	"fmt"
	"log"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"skipless/internal/cli"
)

func main() {
	version := flag.String("version", "devel", "the version that the page names")
	date := flag.String("date", "", "its date, as 2006-01-02")
	flag.Parse()
	if _, err := os.Stdout.WriteString(page(cli.NewRoot(), *version, *date)); err != nil {
		log.Fatal(err)
	}
}

const closing = `.SH EXIT STATUS
.TP
.B 0
Done.
.TP
.B 1
Failure, such as a full disk or a dead rank. The last checkpoint is intact.
.TP
.B 2
Bad input. The message names the file, the cause and the cure.
.TP
.B 75
Stopped at a checkpoint by a signal or a deadline. Run the same command again.
.SH ENVIRONMENT
.TP
.B SKIPLESS_KERNEL
The wave kernel: avx512, avx2 or go. By default, the fastest that the CPU runs.
.TP
.B SKIPLESS_MPI_LIB
The MPI library to open, or none to make every task a run of its own.
.SH SEE ALSO
.BR mpirun (1),
.BR sbatch (1)
.PP
The manual, with every key of the job file, starts at
.I share/doc/skipless/README.md
under the folder that Skipless is installed in.
`

func page(root *cobra.Command, version, date string) string {
	var out strings.Builder
	fmt.Fprintf(&out, ".TH SKIPLESS 1 %q \"Skipless %s\" \"User Commands\"\n.ad l\n.nh\n", date, escape(version))
	fmt.Fprintf(&out, ".SH NAME\nskipless \\- %s\n", escape(strings.ToLower(root.Short[:1])+root.Short[1:]))
	out.WriteString(".SH SYNOPSIS\n.B skipless\n.IR COMMAND \" [\" ARGUMENT \"...] [\" FLAG ...]\n.SH DESCRIPTION\n")
	describe(&out, root)
	out.WriteString(".SH COMMANDS\n")
	for _, command := range root.Commands() {
		fmt.Fprintf(&out, ".SS \"skipless %s\"\n", escape(command.Use))
		if !strings.HasPrefix(command.Long, command.Short) {
			fmt.Fprintf(&out, "%s.\n", escape(command.Short))
		}
		describe(&out, command)
	}
	return out.String() + closing
}

// describe writes a command's long help, flags and examples.
func describe(out *strings.Builder, command *cobra.Command) {
	for paragraph := range strings.SplitSeq(command.Long, "\n\n") {
		if strings.Contains("\n"+paragraph, "\n ") { // Indented lines are laid out already.
			fmt.Fprintf(out, ".PP\n.nf\n%s\n.fi\n", escape(paragraph))
		} else if paragraph != "" {
			fmt.Fprintf(out, ".PP\n%s\n", escape(paragraph))
		}
	}
	command.LocalFlags().VisitAll(func(f *pflag.Flag) {
		names := "--" + f.Name
		if f.Shorthand != "" {
			names = "-" + f.Shorthand + ", " + names
		}
		value, usage := pflag.UnquoteUsage(f)
		if !isZero(f.DefValue) {
			usage += " (default " + f.DefValue + ")"
		}
		fmt.Fprintf(out, ".TP\n\\fB%s\\fR \\fI%s\\fR\n%s\n", escape(names), escape(value), escape(usage))
	})
	fmt.Fprintf(out, ".PP\nExamples:\n.EX\n%s\n.EE\n", escape(command.Example))
}

func isZero(value string) bool {
	switch value {
	case "", "0", "0s", "false", "[]":
		return true
	}
	return false
}

// escape keeps text from being read as roff, or typeset so that it cannot be
// pasted into a shell.
func escape(text string) string {
	var out strings.Builder
	previous := '\n'
	for _, r := range text {
		switch name, special := specials[r]; {
		case special:
			out.WriteString(name)
		case r == '.' && previous == '\n':
			out.WriteString(`\&.`)
		case r > '~':
			fmt.Fprintf(&out, `\[u%04X]`, r)
		default:
			out.WriteRune(r)
		}
		previous = r
	}
	return out.String()
}

var specials = map[rune]string{'\\': `\e`, '-': `\-`, '\'': `\(aq`, '"': `\(dq`, '`': `\(ga`, '~': `\(ti`, '^': `\(ha`}
