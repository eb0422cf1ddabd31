package jobfile

import (
	"errors"
	"regexp"
	"slices"
	"sort"
	"strings"
	"unicode"

	"github.com/pelletier/go-toml/v2"

	"skipless/internal/fault"
)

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
	var number int
	if located, ok := errors.AsType[*toml.DecodeError](err); ok {
		var column int
		number, column = located.Position()
		line := lineOf(text, number)
		if want := expected(innerKey(located.Key(), line[:min(max(column-1, 0), len(line))])); want != "" && isTypeError(cause) {
			cause = "this key takes " + want
		}
		number = unclosedListStart(text, number, cause)
	} else {
		number = failingLine(text, err)
	}
	line := strings.TrimSpace(strings.Map(printable, lineOf(text, number)))
	quote := `"`
	if strings.Contains(line, quote) {
		quote = "`"
	}
	return fault.Input("%s:%d: cannot read %s%.120s%[3]s: %[5]s", path, number, quote, line, withCure(cause, line))
}

func isTypeError(cause string) bool {
	return strings.HasPrefix(cause, "cannot ") || strings.Contains(cause, "cannot be stored")
}

func printable(c rune) rune {
	if unicode.IsControl(c) {
		return ' '
	}
	return c
}

var lastKey = regexp.MustCompile(`(\w+)\s*=[^={}]*$`)

// innerKey extends a key into the inline tables that the start of its line leaves open.
func innerKey(key []string, start string) []string {
	open, name := openTables(start), lastKey.FindStringSubmatch(start)
	if len(open) == 0 || name == nil {
		return key
	}
	return slices.Concat(key, open[1:], name[1:])
}

// unclosedListStart moves an error from a line that starts anew back to the one that left a list open.
func unclosedListStart(text string, number int, cause string) int {
	line := strings.TrimSpace(lineOf(text, number))
	if !strings.Contains(cause, "array") || strings.Contains(line, "= [") || !strings.Contains(line, "=") && !strings.HasPrefix(line, "[") {
		return number
	}
	for earlier := number - 1; earlier > 0; earlier-- {
		if line := lineOf(text, earlier); strings.Contains(line, "=") {
			if strings.Count(line, "[") > strings.Count(line, "]") {
				return earlier
			}
			break
		}
	}
	return number
}

// failingLine finds the line of an error that has no position, as those of the
// keys with several forms have not: the first line by which the text has that error.
func failingLine(text string, err error) int {
	lines := strings.SplitAfter(text, "\n")
	return sort.Search(len(lines), func(count int) bool {
		sooner := decode(strings.Join(lines[:count], ""), new(File))
		return sooner != nil && sooner.Error() == err.Error()
	})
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

// slips pairs what people type in TOML by mistake with the cure. The first that matches is given.
var slips = []struct {
	pattern *regexp.Regexp
	cure    string
}{
	{pattern: regexp.MustCompile(`[“”‘’]`), cure: `use straight quotes, "like this"`},
	{pattern: regexp.MustCompile(`"[^"]*\\`), cure: `write paths with /, or in 'single quotes'`},
	{pattern: regexp.MustCompile(`^[^"']*("[^"]*"[^"']*)*"[^"]*$`), cure: "close the quotes"},
	{pattern: regexp.MustCompile(`[=\[,]\s*["']\s*([-+]?[\d.]+([eE][-+]?\d+)?|(?i:true|false)|\[[^"']*\])\s*["']`), cure: "remove the quotes"},
	{pattern: regexp.MustCompile(`[=\[,]\s*["']-?[\d.]+\s*(?i:k?m|m?s|hz|m/s)["']`), cure: "remove the quotes and the unit: " + unitsInJobs},
	{pattern: regexp.MustCompile(`=\s*$`), cure: "give the key a value, or remove the line"},
	{pattern: regexp.MustCompile(`=.*\s(//|%|!|[,;]\s*[A-Za-z]+\s*$)`), cure: "start a comment with #"},
	{pattern: regexp.MustCompile(`=\s*-?\d+,\d|\d\s*;`), cure: "write numbers with a decimal point and no thousands mark (1500.5), and separate a list's items with commas"},
	{pattern: regexp.MustCompile(`=\s*(True|TRUE|False|FALSE|(?i:yes|no|on|off))\b`), cure: "write true or false in lower case"},
	{pattern: regexp.MustCompile(`=\s*(?i:none|null|nil)\s*$`), cure: "to leave a key unset, remove its line"},
	{pattern: regexp.MustCompile(`[=\[,]\s*-?\.\d|\d\.\s*($|[,\]])`), cure: "write a digit on both sides of the decimal point"},
	{pattern: regexp.MustCompile(`=\s*(\(|[\d.]+\s*[-,:x×]\s*\d)|\[\s*-?[\d.]+\s+-?\d`), cure: "write a list in brackets, with commas: [80, 40]"},
	{pattern: regexp.MustCompile(`[=\[,]\s*-?[\d.]+\s*([A-DF-Za-df-zµ°]|[eE][A-Za-z])`), cure: "leave units out: " + unitsInJobs},
	{pattern: regexp.MustCompile(`\{[^}"']*\w\s*:`), cure: "write key = value within the braces too"},
	{pattern: regexp.MustCompile(`^[^\[]*\[[^\]]*$`), cure: "close the bracket"},
	{pattern: regexp.MustCompile(`(?i)^\[stage\]`), cure: "write [[stage]], with double brackets"},
	{pattern: regexp.MustCompile(`^\[\[`), cure: "only [[stage]] and [[well]] have double brackets"},
	{pattern: regexp.MustCompile(`^[^=\[#]+$`), cure: "a line is key = value or [table]; start a title or a comment with #"},
}

const unitsInJobs = "lengths are in metres, times in seconds, frequencies in hertz"

var (
	// syntaxError matches the parser's own words, which mean little to whoever wrote the job.
	syntaxError = regexp.MustCompile(`^(expected |unexpected |invalid escape|strings must|basic strings)`)
	bareWord    = regexp.MustCompile(`=\s*\[?\s*[A-Za-z./~]`)
	repeated    = regexp.MustCompile(`already (exists|defined)`)
)

// withCure adds the cure for a line's slip to the cause, or puts it in place of the parser's words.
func withCure(cause, line string) string {
	if repeated.MatchString(cause) {
		return cause + "; write each key and table once, and [[stage]] or [[well]] with double brackets"
	}
	isSyntax, cure := syntaxError.MatchString(cause), ""
	for _, slip := range slips {
		if slip.pattern.MatchString(line) {
			cure = slip.cure
			break
		}
	}
	if cure == "" && isSyntax && bareWord.MatchString(line) {
		cure = `put text in quotes, "like this"`
	}
	switch {
	case cure == "":
		return cause
	case isSyntax:
		return cure
	}
	return cause + "; " + cure
}
