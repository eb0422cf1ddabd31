package starter

import (
	"path/filepath"
	"slices"
	"strings"

	"skipless/internal/survey"
)

// NameFiles returns the [data] files that lead a job in jobDir to the given
// absolute paths: one pattern, if one matches them all and nothing else.
func NameFiles(paths []string, jobDir string) []string {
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
		matches, err := survey.ListFiles([]string{pattern}, ".")
		if err == nil && slices.Equal(slices.Sorted(slices.Values(matches)), slices.Sorted(slices.Values(paths))) {
			return []string{NamePath(pattern, survey.EscapePattern(jobDir))}
		}
	}
	names := make([]string, len(paths))
	for i, path := range paths {
		names[i] = NamePath(path, jobDir)
	}
	return names
}

// NamePath makes a path that lies under jobDir relative, so that the folder can
// be moved whole. Any other, and any with no jobDir, stays absolute.
func NamePath(path, jobDir string) string {
	if jobDir == "" {
		return path
	}
	return strings.TrimPrefix(path, jobDir+string(filepath.Separator))
}
