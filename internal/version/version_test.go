package version

import (
	"runtime/debug"
	"testing"
)

func TestTheVersionIsSkiplessOwnAndNotThatOfAProgramThatUsesIt(t *testing.T) {
	other := debug.Module{Path: "example.com/mine", Version: "v9.9.9"}
	for _, c := range []struct {
		build *debug.BuildInfo
		want  string
	}{
		{nil, "devel"},
		{&debug.BuildInfo{Main: debug.Module{Path: "skipless", Version: "(devel)"}}, "devel"},
		{&debug.BuildInfo{Main: debug.Module{Path: "skipless", Version: "v1.2.0+dirty"}}, "1.2.0+dirty"},
		{&debug.BuildInfo{Main: other, Deps: []*debug.Module{{Path: "skipless", Version: "v1.1.0"}}}, "1.1.0"},
		{&debug.BuildInfo{Main: other, Deps: []*debug.Module{{Path: "skipless", Version: "v0.0.0", Replace: &debug.Module{Path: "../skipless"}}}}, "devel"},
	} {
		if got := recorded(c.build); got != c.want {
			t.Errorf("got %q, want %q", got, c.want)
		}
	}
}
