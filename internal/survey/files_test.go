package survey

import (
	"os"
	"path/filepath"
	"testing"
)

func TestAPatternMayLieInAFolderWithBracketsInItsName(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "line [2]", "shot.sgy")
	if err := os.Mkdir(filepath.Dir(path), 0o777); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, nil, 0o666); err != nil {
		t.Fatal(err)
	}
	if found, err := ListFiles([]string{"line [2]/*.sgy"}, dir); err != nil || len(found) != 1 || found[0] != path {
		t.Errorf("found %v, %v; want %s", found, err, path)
	}
}
