// Package version names this build of Skipless.
package version

import (
	"runtime/debug"
	"slices"
	"strings"
)

// release is set by packaging/release, through the linker.
var release string

// String is a release's number and commit, such as "1.0.0+3ba445a". Any other
// build has the version that Go recorded, or "devel" if it recorded none.
func String() string {
	if release != "" {
		return release
	}
	build, _ := debug.ReadBuildInfo()
	return recorded(build)
}

// recorded finds Skipless in a build, which may be that of another module.
func recorded(build *debug.BuildInfo) string {
	if build == nil {
		return "devel"
	}
	for _, module := range slices.Concat(build.Deps, []*debug.Module{&build.Main}) {
		if module.Path != "skipless" {
			continue
		}
		if module.Replace != nil {
			module = module.Replace
		}
		if number, ok := strings.CutPrefix(module.Version, "v"); ok {
			return number
		}
	}
	return "devel"
}
