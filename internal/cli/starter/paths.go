package starter

import (
	"cmp"
	"path/filepath"
	"slices"
	"strings"
	"unicode/utf8"

	"skipless/internal/fault"
	"skipless/internal/survey"
)

// NameFiles returns the [data] files that lead a job in jobDir to the given
// absolute paths: one pattern, if one matches them all and nothing else.
func NameFiles(paths []string, jobDir string) ([]string, error) {
	if len(paths) > 2 {
		dir, extension := survey.EscapePattern(filepath.Dir(paths[0])), survey.EscapePattern(filepath.Ext(paths[0]))
		stem := filepath.Base(paths[0])
		for _, path := range paths {
			for !strings.HasPrefix(filepath.Base(path), stem) {
				stem = stem[:len(stem)-1]
			}
		}
		stem = survey.EscapePattern(strings.TrimRight(strings.ToValidUTF8(stem, ""), "0123456789"))
		pattern := filepath.Join(dir, stem+"*"+extension)
		if name := wildcardInvalid(relativeTo(pattern, survey.EscapePattern(jobDir))); matchesJust(name, jobDir, paths) {
			return []string{name}, nil
		}
	}
	names := make([]string, len(paths))
	for i, path := range paths {
		names[i] = relativeTo(path, jobDir)
		if utf8.ValidString(names[i]) {
			continue
		}
		names[i] = wildcardInvalid(survey.EscapePattern(names[i]))
		if !matchesJust(names[i], jobDir, []string{path}) {
			return nil, notText(path)
		}
	}
	return names, nil
}

// matchesJust reports whether a pattern in a job in jobDir gives these paths and no other.
func matchesJust(pattern, jobDir string, paths []string) bool {
	matches, err := survey.ListFiles([]string{pattern}, cmp.Or(jobDir, "."))
	return err == nil && slices.Equal(slices.Sorted(slices.Values(matches)), slices.Sorted(slices.Values(paths)))
}

// wildcardInvalid puts a ? for each byte that is not UTF-8, which a job file cannot hold.
func wildcardInvalid(pattern string) string {
	return strings.Map(func(c rune) rune {
		if c == utf8.RuneError {
			return '?'
		}
		return c
	}, pattern)
}

func notText(path string) error {
	return fault.Input("%q: a job file is UTF-8 text and cannot hold this name, which is in another encoding; rename the file or its folder", path)
}

// NamePath returns the name by which a job in jobDir finds an absolute path.
func NamePath(path, jobDir string) (string, error) {
	name := relativeTo(path, jobDir)
	if !utf8.ValidString(name) {
		return "", notText(path)
	}
	return name, nil
}

// relativeTo makes a path that lies under jobDir relative, so that the folder can
// be moved whole. Any other, and any with no jobDir, stays absolute.
func relativeTo(path, jobDir string) string {
	if jobDir == "" {
		return path
	}
	return strings.TrimPrefix(path, jobDir+string(filepath.Separator))
}
