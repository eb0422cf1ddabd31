// Package textfile reads the text files that people edit by hand or save from
// a spreadsheet: job files, picks and geometry tables. It is the one place that
// knows about byte-order marks, encodings, line ends, separators and decimal
// commas.
package textfile

import (
	"bytes"
	"io"
	"os"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"skipless/internal/fault"
)

const (
	// maxSize, in bytes, holds a table of some millions of traces.
	maxSize = 256 << 20
	// probeSize, in bytes, reaches past the text header of a SEG-Y file.
	probeSize = 8 << 10
)

// Read returns the text of the file at path, as Decode gives it.
func Read(path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", unreadable(err)
	}
	defer func() { _ = file.Close() }() // It was only read.
	tooLarge := fault.Input("%s is over %d MiB, the most for a table; if it holds gathers, it belongs in [data] files", path, maxSize>>20)
	if info, err := file.Stat(); err == nil && info.Size() > maxSize {
		return "", tooLarge
	}
	// A binary file shows in its first bytes, which spares reading the rest.
	raw, err := io.ReadAll(io.LimitReader(file, probeSize))
	if err != nil {
		return "", unreadable(err)
	}
	if _, err := Decode(path, raw); err != nil {
		return "", err
	}
	// A pipe or a device has no size to check beforehand.
	whole := bytes.NewBuffer(raw)
	if _, err := whole.ReadFrom(io.LimitReader(file, maxSize)); err != nil {
		return "", unreadable(err)
	}
	if whole.Len() > maxSize {
		return "", tooLarge
	}
	return Decode(path, whole.Bytes())
}

func unreadable(err error) error {
	return fault.Input("%w; check the path, which in a job is relative to the job file", err)
}

// Decode turns the bytes of a text file into UTF-8 with "\n" line ends and no
// byte-order mark. It reads UTF-8, UTF-16 and UTF-32, and takes anything else
// as Windows-1252: keys and numbers are ASCII, so the wrong code page can only
// garble a comment, or a path that is then not found. Name is for messages.
func Decode(name string, raw []byte) (string, error) {
	if bytes.HasPrefix(raw, []byte("PK\x03\x04")) || bytes.HasPrefix(raw, []byte("\xd0\xcf\x11\xe0")) {
		return "", fault.Input("%s is a spreadsheet or an archive, not text; save it as CSV or plain text", name)
	}
	if from := detectEncoding(raw); from != nil {
		var err error
		if raw, err = from.NewDecoder().Bytes(raw); err != nil {
			return "", fault.Input("%s cannot be decoded (%w); save it as UTF-8", name, err)
		}
	}
	// DOS ends a file with Ctrl-Z, and joined files keep their byte-order marks.
	text := strings.TrimRight(string(raw), "\x1a\x00")
	text = strings.NewReplacer("\ufeff", "", "\r\r\n", "\n", "\r\n", "\n", "\r", "\n").Replace(text)
	if at := strings.IndexByte(text, 0); at >= 0 {
		return "", fault.Input("%s is not a text file: line %d holds a zero byte; save it as UTF-8",
			name, 1+strings.Count(text[:at], "\n"))
	}
	return text, nil
}

// detectEncoding returns nil for UTF-8.
func detectEncoding(raw []byte) encoding.Encoding {
	starts := func(mark string) bool { return bytes.HasPrefix(raw, []byte(mark)) }
	// UTF-16 with no mark shows by the zero half of its ASCII characters.
	var zeros [2]int
	const firstLines = 512 // bytes; further on, other scripts may have zero bytes too
	head := raw[:min(len(raw), firstLines)]
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch {
	case starts("\xff\xfe\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case starts("\xff\xfe"), zeros[0] == 0 && zeros[1] > len(head)/4:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case starts("\xfe\xff"), zeros[1] == 0 && zeros[0] > len(head)/4:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	case utf8.Valid(raw), starts("\xef\xbb\xbf"):
		return nil
	}
	return charmap.Windows1252
}
