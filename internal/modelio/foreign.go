package modelio

import (
	"bytes"
	"strings"
	"unicode"

	"skipless/internal/fault"
	"skipless/internal/textfile"
)

// saveAsArray is the cure for a file that NumPy or the user's own program can read.
const saveAsArray = "load it and save it as .npy or as raw float32, with a column of depths for each x"

// foreignFormats are the first bytes of files that models come in and that are not read.
var foreignFormats = []struct{ magic, what, cure string }{
	{magic: "MATLAB ", what: "a MATLAB file", cure: saveAsArray},
	{magic: "\x89HDF", what: "HDF5 or NetCDF", cure: saveAsArray},
	{magic: "CDF\x01", what: "NetCDF", cure: saveAsArray},
	{magic: "CDF\x02", what: "NetCDF", cure: saveAsArray},
	{magic: "DSBB", what: "a Surfer grid", cure: saveAsArray},
	{magic: "DSRB", what: "a Surfer grid", cure: saveAsArray},
	{magic: "II*\x00", what: "a TIFF image", cure: saveAsArray},
	{magic: "MM\x00*", what: "a TIFF image", cure: saveAsArray},
	{magic: "\x55\x3a\x01\x00", what: "a SEG-2 record", cure: "it belongs in [data] files"},
	{magic: "\x89PNG", what: "a PNG picture", cure: "name the file of values that it was drawn from"},
	{magic: "\x1f\x8b\x08", what: "compressed with gzip", cure: "unpack it first"},
	{magic: "PK\x03\x04", what: "a zip archive or a spreadsheet", cure: "unpack it, or " + saveAsArray},
	{magic: "version https://git-lfs", what: "a Git LFS pointer", cure: "fetch the data with 'git lfs pull'"},
}

// probedBytes is enough of a file to tell text from floats.
const probedBytes = 2048

// checkNotForeign refuses a file that would be taken for raw floats and is
// something else. One of the right size must be text to be refused, since a few
// bytes of a float can be anything.
func (a *array) checkNotForeign(size int64) error {
	start := make([]byte, min(size, probedBytes))
	if _, err := a.file.ReadAt(start, 0); err != nil {
		return fault.Input("%w", err)
	}
	for _, format := range foreignFormats {
		if bytes.HasPrefix(start, []byte(format.magic)) && 4*cells(a.shape) != float64(size) {
			return fault.Input("the file is %s, not raw float32; %s", format.what, format.cure)
		}
	}
	text, err := textfile.Decode(a.file.Name(), start)
	switch {
	case err != nil || !readsAsText(text):
		return nil //nolint:nilerr // What cannot be decoded is not text.
	case strings.Contains(text, "n1=") && strings.Contains(text, "in="):
		return fault.Input("the file is the text header of a Madagascar or SEPlib file; name the binary file of its in=, with shape = [n2, n1]")
	}
	return fault.Input("the file is text, not raw float32; %s, as numpy.save does with the result of numpy.loadtxt", saveAsArray)
}

// readsAsText asks for digits and blanks or separators, and next to nothing that
// is not ASCII. Floats are half such bytes.
func readsAsText(text string) bool {
	foreign := 0
	for _, c := range text {
		if c > unicode.MaxASCII || unicode.IsControl(c) && !unicode.IsSpace(c) {
			foreign++
		}
	}
	// A title may have an accent in so many characters, and a few bytes can be anything.
	const charactersPerAccent, shortest = 20, 16
	return charactersPerAccent*foreign < len(text) && strings.ContainsAny(text, "0123456789") && strings.ContainsAny(text, " \t\n,;") && len(text) >= shortest
}
