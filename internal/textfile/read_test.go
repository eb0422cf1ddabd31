package textfile

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"skipless/internal/fault"
)

func TestSparseRowsUnderTheHeadingsAreData(t *testing.T) {
	columns := []Column{{Name: "file", Text: true}, {Name: "channel"}, {Name: "source_x", Unit: "m"}, {Name: "receiver_x", Unit: "m"}}
	const text = "Line 7\nfile,channel,Source X,receiver_x\n,,m,m\na.sgy,,100,\nb.sgy,,380,\n,1,,40\n,2,,70\n,3,,100\n,4,,130\n"
	table, err := ParseTable("t", text, columns, nil)
	if err != nil {
		t.Fatal(err)
	}
	if want := []int{4, 5, 6, 7, 8, 9}; !slices.Equal(table.Lines, want) || table.Numbers["source_x"][1] != 380 {
		t.Errorf("read lines %v and sources %v; want lines %v", table.Lines, table.Numbers["source_x"], want)
	}
	if got := table.Headings["source_x"]; got != "Source X" {
		t.Errorf("the heading of source_x is %q", got)
	}
	_, err = ParseTable("t", strings.Replace(text, "100,", "1OO,", 1), columns, nil)
	if !fault.IsInput(err) || !strings.Contains(err.Error(), "line 4") {
		t.Errorf("a mistyped sparse row gives %v", err)
	}
}

func TestAFileOfGathersIsNotReadAsText(t *testing.T) {
	path := filepath.Join(t.TempDir(), "shots.sgy")
	if err := os.WriteFile(path, []byte("C 1 \x00\x00\x00\x05 samples"), 0o666); err != nil {
		t.Fatal(err)
	}
	if _, err := Read(path); !fault.IsInput(err) || !strings.Contains(err.Error(), "not a text file") {
		t.Errorf("a small one gives %v", err)
	}
	if err := os.Truncate(path, 8<<30); err != nil {
		t.Fatal(err)
	}
	if _, err := Read(path); !fault.IsInput(err) || !strings.Contains(err.Error(), "over 256 MiB") {
		t.Errorf("one of 8 GiB gives %v", err)
	}
}
