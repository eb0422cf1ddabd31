package jobfile

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"

	"skipless/internal/fault"
	"skipless/internal/textfile"
)

// maxSize refuses a data file given as the job before it is read whole.
const maxSize = 1 << 20

// Read reads and validates the job file at path.
func Read(path string) (File, error) {
	file, err := os.Open(path)
	if err != nil {
		return File{}, fault.Input("cannot read the job file: %w; 'skipless init FILE...' writes one", err)
	}
	defer func() { _ = file.Close() }() // It was only read.
	raw, err := io.ReadAll(io.LimitReader(file, maxSize+1))
	if err != nil {
		return File{}, fault.Input("cannot read the job file: %w; give the path of a TOML job file", err)
	}
	if len(raw) > maxSize {
		return File{}, fault.Input("%s: over 1 MiB, so not a job file; 'skipless init FILE...' writes one for SEG-Y gathers", path)
	}
	return Parse(path, raw)
}

// Parse decodes and validates the contents of the job file at path.
func Parse(path string, raw []byte) (File, error) {
	text, err := textfile.Decode(path, raw)
	if err != nil {
		return File{}, err
	}
	text = textfile.MendTOML(text, "output", "seed")
	file := File{Path: path}
	decoder := toml.NewDecoder(strings.NewReader(text)).DisallowUnknownFields().EnableUnmarshalerInterface()
	if err := decoder.Decode(&file); err != nil {
		return File{}, explain(path, text, err)
	}
	file.Source.EstimatePer = strings.ToLower(file.Source.EstimatePer)
	for i := range file.Stages {
		stage := &file.Stages[i]
		for _, name := range []*string{&stage.Misfit, &stage.Optimizer, &stage.Updates, &stage.IlluminationBy} {
			*name = strings.ToLower(*name)
		}
	}
	for _, name := range file.paths() {
		if rest, fromHome := strings.CutPrefix(*name, "~/"); fromHome {
			home, err := os.UserHomeDir()
			if err != nil {
				return File{}, fault.Input("%s: cannot tell where %s is: %w; write the path out", path, *name, err)
			}
			*name = filepath.Join(home, rest)
		}
	}
	if err := file.validate(); err != nil {
		return File{}, fault.Input("%s: %w", path, err)
	}
	return file, nil
}

// explain turns a decoder's error into one that names the line and the cure.
func explain(path, text string, err error) error {
	if missing, ok := errors.AsType[*toml.StrictMissingError](err); ok {
		first := missing.Errors[0]
		number, column := first.Position()
		line, key := lineOf(text, number), first.Key()
		key = slices.Insert(key, max(len(key)-1, 0), openTables(line[:min(max(column-1, 0), len(line))])...)
		return fault.Input("%s:%d: %s", path, number, unknownKey(key))
	}
	cause := strings.TrimPrefix(err.Error(), "toml: ")
	located, ok := errors.AsType[*toml.DecodeError](err)
	if !ok {
		return fault.Input("%s: %s", path, cause)
	}
	number, _ := located.Position()
	line := strings.TrimSpace(lineOf(text, number))
	if want := expected(located.Key()); want != "" && strings.HasPrefix(cause, "cannot ") {
		cause = "this key takes " + want
	}
	return fault.Input("%s:%d: cannot read %.120q: %s%s", path, number, line, cause, hint(line))
}

func lineOf(text string, number int) string {
	lines := strings.Split(text, "\n")
	return lines[min(max(number, 1), len(lines))-1]
}

var braces = regexp.MustCompile(`([\w.]+)\s*=\s*\{|\}`)

// openTables names the inline tables that the start of a line leaves open. The
// decoder leaves them out of the keys that it reports.
func openTables(start string) (names []string) {
	for _, brace := range braces.FindAllStringSubmatch(start, -1) {
		if brace[1] != "" {
			names = append(names, brace[1])
		} else if len(names) > 0 {
			names = names[:len(names)-1]
		}
	}
	return names
}

// hints pairs the slips that people make in TOML with their cures.
var hints = []struct {
	pattern *regexp.Regexp
	cure    string
}{
	{regexp.MustCompile(`[“”‘’]`), `use straight quotes, "like this"`},
	{regexp.MustCompile(`"[^"]*\\`), `write paths with /, or in 'single quotes'`},
	{regexp.MustCompile(`=\s*-?\d+,\d|\d\s*;`), "write numbers with a decimal point and no thousands mark (1500.5), and separate a list's items with commas"},
	{regexp.MustCompile(`=\s*(True|TRUE|False|FALSE|(?i:yes|no))\b`), "write true or false in lower case"},
	{regexp.MustCompile(`=\s*-?\.\d|\d\.\s*($|[,\]])`), "write a digit on both sides of the decimal point"},
	{regexp.MustCompile(`=\s*-?[\d.]+\s*[A-Za-z]`), "leave units out: lengths are in metres, times in seconds, frequencies in hertz"},
	{regexp.MustCompile(`=\s*\[?\s*[A-Za-z./]`), `put text in quotes, "like this"`},
	{regexp.MustCompile(`(?i)^\[stage\]`), "write [[stage]], with double brackets"},
	{regexp.MustCompile(`^[^=\[#]+$`), "a line is key = value or [table]; start a title or a comment with #"},
}

func hint(line string) string {
	for _, h := range hints {
		if h.pattern.MatchString(line) {
			return "; " + h.cure
		}
	}
	return ""
}
