package segy

import (
	"bytes"
	"fmt"
	"strings"
	"unicode"

	"golang.org/x/text/encoding/charmap"
)

const (
	textSize   = 3200
	lineLength = 80
	textLines  = textSize / lineLength
)

func printable(r rune) bool { return r >= ' ' && r <= '~' }

// readable returns a text block in ASCII, from whichever of ASCII and EBCDIC
// makes more words of it, and how many bytes were printable.
func readable(block []byte) (text []byte, printed int) {
	wordy := func(r rune) bool { return r == ' ' || printable(r) && (unicode.IsLetter(r) || unicode.IsDigit(r)) }
	lead := 0 // of EBCDIC over ASCII
	for _, b := range block {
		if wordy(charmap.CodePage037.DecodeByte(b)) {
			lead++
		}
		if wordy(rune(b)) {
			lead--
		}
	}
	text = make([]byte, len(block))
	for i, b := range block {
		r := rune(b)
		if lead > 0 {
			r = charmap.CodePage037.DecodeByte(b)
		}
		text[i] = ' '
		if printable(r) || r == '\n' {
			text[i] = byte(r)
			printed++
		}
	}
	return text, printed
}

// looksLikeText tells a text block, which may be padded with zeros, from a
// trace header, which is mostly zeros from its start.
func looksLikeText(block []byte) bool {
	start := bytes.TrimRight(block[:min(len(block), headerSize)], "\x00")
	_, printed := readable(start)
	return len(start) >= 8 && printed*10 >= len(start)*9
}

// decodeText returns a text block as lines without trailing blanks.
func decodeText(block []byte) string {
	text, _ := readable(block)
	var lines []string
	for len(text) > 0 {
		line := text[:min(len(text), lineLength)]
		if end := bytes.IndexByte(line, '\n'); end >= 0 {
			line = line[:end+1]
		}
		text = text[len(line):]
		lines = append(lines, strings.TrimRight(string(line), " \n"))
	}
	return strings.TrimRight(strings.Join(lines, "\n"), "\n")
}

// endsText reports whether a block holds the stanza that closes the extended
// text headers. Stanza names ignore case and spaces.
func endsText(block []byte) bool {
	text, _ := readable(block)
	return bytes.Contains(bytes.ToLower(bytes.ReplaceAll(text, []byte(" "), nil)), []byte("((seg:endtext))"))
}

// encodeText lays lines out as the 40 numbered EBCDIC cards of a text header.
func encodeText(block []byte, text string, revision int) {
	var lines [textLines]string
	copy(lines[:], strings.Split(text, "\n"))
	lines[textLines-2], lines[textLines-1] = "SEG Y REV1", "END TEXTUAL HEADER"
	if revision == 2 {
		lines[textLines-2] = "SEG-Y_REV2.0"
	}
	for i, line := range lines {
		card := []rune(fmt.Sprintf("C%2d %-76s", i+1, line))
		for j, r := range card[:lineLength] {
			if !printable(r) {
				r = '?'
			}
			block[i*lineLength+j], _ = charmap.CodePage037.EncodeRune(r) // It has all of ASCII.
		}
	}
}
