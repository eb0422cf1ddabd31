package jobfile

import (
	"io"
	"os"
	"path/filepath"
	"strings"
	"unicode"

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
	// Decoding very many stages takes seconds, so their headings are counted first.
	if err := checkStageCount(strings.Count(text, "\n[[stage]]")); err != nil {
		return File{}, fault.Input("%s: %w", path, err)
	}
	text = textfile.MendTOML(text, "output", "seed")
	file := File{Path: path}
	if err := decode(text, &file); err != nil {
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
		// In double quotes, the \t of data\test.sgy is a tab.
		if strings.ContainsFunc(*name, unicode.IsControl) {
			return File{}, fault.Input("%s: the path %q holds a control character, which a backslash makes; write paths with /, or in 'single quotes'", path, *name)
		}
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
	if line := file.Model.Line; line != nil {
		file.Model.Ends = &[2][2]float64{[2]float64(line[0]), [2]float64(line[1])}
	}
	return file, nil
}

func decode(text string, file *File) error {
	return toml.NewDecoder(strings.NewReader(text)).DisallowUnknownFields().EnableUnmarshalerInterface().Decode(file)
}
