package cli

import (
	"strings"

	"github.com/spf13/cobra"
)

func init() { commands = append(commands, newCompletionCommand) }

func newCompletionCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "completion bash|zsh|fish",
		Short: "Print the script that completes commands and flags in a shell",
		Long: `Print a completion script. The Debian package installs all three. That for bash
needs the package bash-completion.`,
		Example: `  source <(skipless completion bash)
  skipless completion zsh > "${fpath[1]}/_skipless"
  skipless completion fish > ~/.config/fish/completions/skipless.fish`,
		ValidArgs: []cobra.Completion{"bash", "zsh", "fish"},
		Args:      cobra.MatchAll(cobra.ExactArgs(1), cobra.OnlyValidArgs),
		RunE: func(cmd *cobra.Command, args []string) error {
			switch out := cmd.OutOrStdout(); args[0] {
			case "bash":
				return cmd.Root().GenBashCompletionV2(out, true)
			case "zsh":
				return cmd.Root().GenZshCompletion(out)
			default:
				return cmd.Root().GenFishCompletion(out, true)
			}
		},
	}
}

// completeArguments makes a shell offer only job files for a JOB, and only
// folders for a DIR.
func completeArguments(command *cobra.Command) {
	switch _, arguments, _ := strings.Cut(command.Use, " "); arguments {
	case "JOB":
		command.ValidArgsFunction = cobra.FixedCompletions([]cobra.Completion{"toml"}, cobra.ShellCompDirectiveFilterFileExt)
	case "DIR", "[DIR]":
		command.ValidArgsFunction = cobra.FixedCompletions(nil, cobra.ShellCompDirectiveFilterDirs)
	case "":
		command.ValidArgsFunction = cobra.NoFileCompletions
	}
}
