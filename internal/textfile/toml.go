package textfile

import (
	"regexp"
	"slices"
	"strings"
)

var (
	// tomlText matches the strings and the comment of a line, which are left alone.
	tomlText = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|'[^']*'|#.*`)
	// A number that follows "=" is a single value, so a comma inside it separates nothing.
	commaValue    = regexp.MustCompile(`=\s*[-+]?\d+,\d+(?:[eE][-+]?\d+)?\s*(?:$|[,}])`)
	commaInNumber = regexp.MustCompile(`(\d),(\d)`)
	// Either mark may group thousands.
	thousands  = regexp.MustCompile(`(?:^|[^\d,.])[1-9]\d{0,2}[,.]\d{3}(?:\D|$)`)
	truthValue = regexp.MustCompile(`(?i)=\s*(?:true|false)\b`)
	fence      = regexp.MustCompile("^\\s*```\\w*\\s*$")
	wideSpace  = regexp.MustCompile(`\p{Zs}`)
)

// MendTOML rewrites what people type in a TOML file but TOML forbids, where it
// can mean only one thing: a title on the first line, decimal commas, lists
// separated by semicolons, TRUE or False, and the no-break spaces and Markdown
// fences that come with text copied from a page. Anything ambiguous, such as
// 1,500, is left for the parser to refuse. Line numbers are kept.
//
// A first line that starts with one of keys is a mistyped setting, not a title.
func MendTOML(text string, keys ...string) string {
	if strings.Contains(text, `"""`) || strings.Contains(text, "'''") {
		return text // Its lines cannot be judged one at a time.
	}
	lines := strings.Split(text, "\n")
	first := slices.IndexFunc(lines, func(line string) bool { return strings.TrimSpace(line) != "" })
	for i, line := range lines {
		if i == first && isTitle(line, keys) || fence.MatchString(line) {
			lines[i] = "# " + line
			continue
		}
		semicolons := strings.Contains(tomlText.ReplaceAllString(line, ""), ";")
		var mended strings.Builder
		from := 0
		for _, span := range tomlText.FindAllStringIndex(line, -1) {
			mended.WriteString(mendValues(line[from:span[0]], semicolons) + line[span[0]:span[1]])
			from = span[1]
		}
		lines[i] = mended.String() + mendValues(line[from:], semicolons)
	}
	return strings.Join(lines, "\n")
}

func isTitle(line string, keys []string) bool {
	line = strings.ToLower(strings.TrimSpace(line))
	return !strings.ContainsAny(line[:1], "#[") && !strings.Contains(line, "=") &&
		!slices.ContainsFunc(keys, func(key string) bool { return strings.HasPrefix(line, key) })
}

func mendValues(code string, semicolons bool) string {
	code = truthValue.ReplaceAllStringFunc(wideSpace.ReplaceAllString(code, " "), strings.ToLower)
	toPoints := func(numbers string) string {
		if thousands.MatchString(numbers) {
			return numbers
		}
		return commaInNumber.ReplaceAllString(numbers, "$1.$2")
	}
	if semicolons && !thousands.MatchString(code) {
		return strings.ReplaceAll(toPoints(code), ";", ",")
	}
	return commaValue.ReplaceAllStringFunc(code, toPoints)
}
