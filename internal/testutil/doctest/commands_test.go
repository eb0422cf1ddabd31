package doctest

import (
	"io"
	"regexp"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"skipless/internal/cli"
)

func allCommands(command *cobra.Command) []*cobra.Command {
	all := []*cobra.Command{command}
	for _, child := range command.Commands() {
		all = append(all, allCommands(child)...)
	}
	return all
}

// call matches the program and its arguments, up to whatever the shell takes next.
var call = regexp.MustCompile(`(?:^|[ (])(?:(?:\./)?skipless|go run \.) ((?:'[^']*'|"[^"]*"|[^|&;<>)#])*)`)

var word = regexp.MustCompile(`(?:'[^']*'|"[^"]*"|\S)+`)

// checkCalls parses each call of the program in a line of shell, and runs none.
func checkCalls(t *testing.T, where, line string) {
	for _, match := range call.FindAllStringSubmatch(line, -1) {
		if strings.Contains(match[1], " [") { // A synopsis.
			continue
		}
		args := word.FindAllString(match[1], -1)
		for i := range args {
			args[i] = strings.NewReplacer(`'`, "", `"`, "").Replace(args[i])
		}
		root := cli.NewRoot()
		for _, command := range root.Commands() {
			command.Run, command.RunE = func(*cobra.Command, []string) {}, nil
		}
		root.SetOut(io.Discard)
		root.SetArgs(append([]string{}, args...))
		if err := root.Execute(); err != nil {
			t.Errorf("%s: %s: %v", where, strings.TrimSpace(line), err)
		}
	}
}

func TestEveryHelpHasAnExampleThatParses(t *testing.T) {
	for _, command := range allCommands(cli.NewRoot()) {
		if !strings.Contains(command.Example, command.CommandPath()) || !strings.Contains(command.UsageString(), command.Example) {
			t.Errorf("%s --help shows no example of it", command.CommandPath())
		}
		for line := range strings.Lines(command.Example) {
			checkCalls(t, command.CommandPath()+" --help", line)
		}
	}
}

func TestTheManualsCommandsParse(t *testing.T) {
	for _, page := range files(t, ".md") {
		_, shell := split(read(t, page))
		for _, line := range shell {
			checkCalls(t, relative(t, page), line)
		}
	}
}
