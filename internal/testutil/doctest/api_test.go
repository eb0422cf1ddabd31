package doctest

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/pflag"

	"skipless/internal/cli"
	"skipless/internal/jobfile"
	"skipless/internal/testutil/testenv"
	"skipless/misfits"
)

var update = flag.Bool("update", false, "add the new names to docs/api.txt")

const apiHeader = `# What every later release of Skipless still offers; see library.md.
# After an addition: go test ./internal/testutil/doctest -run Promised -update
`

func TestNothingPromisedIsGoneOrChanged(t *testing.T) {
	offered := slices.Concat(goNames(t), commandsAndFlags(), jobKeys("", reflect.TypeFor[jobfile.File]()), namesInSource(t))
	for _, name := range misfits.Names() {
		offered = append(offered, "misfit "+name)
	}
	slices.Sort(offered)
	offered = slices.Compact(offered)
	path := filepath.Join(testenv.Root(t), "docs", "api.txt")
	promised, found := strings.CutPrefix(read(t, path), apiHeader)
	if !found || promised == "" {
		t.Fatalf("%s has lost its header or its lines", path)
	}
	for line := range strings.SplitSeq(strings.TrimSpace(promised), "\n") {
		if _, kept := slices.BinarySearch(offered, line); !kept {
			t.Errorf("gone or changed, though users may rely on it: %s", line)
		}
	}
	// A name that is gone fails the test first, so an update cannot drop it unseen.
	if *update && !t.Failed() {
		if err := os.WriteFile(path, []byte(apiHeader+strings.Join(offered, "\n")+"\n"), 0o644); err != nil {
			t.Fatal(err)
		}
	}
}

func commandsAndFlags() (lines []string) {
	for _, command := range allCommands(cli.NewRoot()) {
		lines = append(lines, "command "+command.CommandPath())
		command.LocalFlags().VisitAll(func(f *pflag.Flag) {
			lines = append(lines, fmt.Sprintf("flag %s --%s %s = %q", command.CommandPath(), f.Name, f.Value.Type(), f.DefValue))
			if f.Shorthand != "" {
				lines = append(lines, fmt.Sprintf("flag %s -%s is --%s", command.CommandPath(), f.Shorthand, f.Name))
			}
		})
	}
	return lines
}

// jobKeys lists the keys of a table, each with the kind of TOML value that it takes.
func jobKeys(prefix string, table reflect.Type) (lines []string) {
	for field := range table.Fields() {
		name, _, _ := strings.Cut(field.Tag.Get("toml"), ",")
		kind, item := tomlKind(field.Type)
		if field.Anonymous && name == "" {
			lines = append(lines, jobKeys(prefix, item)...)
		} else if name != "" && name != "-" {
			lines = append(lines, "key "+prefix+name+" "+kind)
			if item.Kind() == reflect.Struct {
				lines = append(lines, jobKeys(prefix+name+".", item)...)
			}
		}
	}
	return lines
}

// tomlKind names a type as TOML sees it, and returns that of its innermost items.
func tomlKind(t reflect.Type) (string, reflect.Type) {
	switch t.Kind() {
	case reflect.Pointer:
		return tomlKind(t.Elem())
	case reflect.Slice, reflect.Array:
		kind, item := tomlKind(t.Elem())
		return "[" + kind + "]", item
	case reflect.Struct, reflect.Map:
		return "table", t
	default:
		return strings.TrimRight(strings.TrimPrefix(t.Kind().String(), "u"), "0123456789"), t
	}
}

// namesInSource lists the names that are string literals and nothing else.
func namesInSource(t *testing.T) (lines []string) {
	patterns := map[string]*regexp.Regexp{
		"variable ":  regexp.MustCompile(`"(SKIPLESS_[A-Z_]+)"`),
		"log event ": regexp.MustCompile(`(?:\.Info\(|stamp\([\w.()]+, )"([a-z_]+)"`),
		"log field ": regexp.MustCompile(`\.\s*(?:Strs?|Bool|Ints?|Int64|Ints64|Uint64|Floats?(?:32|64)|Dict|Array|Interface)\("([a-z_]+)",`),
	}
	for _, path := range productSources(t) {
		text := read(t, path)
		for kind, pattern := range patterns {
			if strings.HasPrefix(kind, "log") && strings.Contains(path, "/cli/") { // Flags are declared by calls of the same names.
				continue
			}
			for _, match := range pattern.FindAllStringSubmatch(text, -1) {
				lines = append(lines, kind+match[1])
			}
		}
	}
	return lines
}
