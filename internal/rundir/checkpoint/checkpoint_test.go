package checkpoint

import (
	"bytes"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"syscall"
	"testing"

	"skipless/internal/fault"
	"skipless/internal/testutil/testenv"
)

func numbered(iteration int) Snapshot {
	return Snapshot{
		Meta:   fmt.Appendf(nil, `{"iteration":%d}`, iteration),
		Arrays: map[string][]float32{"velocity": {1500, 2000.5, float32(iteration)}, "empty": {}, "step": {-0.25}},
	}
}

func encode(s Snapshot) []byte {
	var buffer bytes.Buffer
	_ = s.write(&buffer) // A bytes.Buffer does not fail.
	return buffer.Bytes()
}

func decode(data []byte) (Snapshot, error) {
	stored, err := parse(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return Snapshot{}, err
	}
	return stored.snapshot()
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func saved(t *testing.T, count int) (dir string) {
	dir = t.TempDir()
	for i := range count {
		must(t, Save(dir, numbered(i+1)))
	}
	return dir
}

func expect(t *testing.T, dir string, iteration int, warning string) {
	t.Helper()
	got, said, err := Load(dir)
	if err != nil || !reflect.DeepEqual(got, numbered(iteration)) || !strings.Contains(said, warning) || (said == "") != (warning == "") {
		t.Fatalf("got %s, %q, %v; want iteration %d, %q", got.Meta, said, err, iteration, warning)
	}
}

// seal gives edited bytes the length and checksum that a writer would have.
func seal(unsummed []byte) []byte {
	order.PutUint64(unsummed[len(magic)+4:], uint64(len(unsummed)+checksumBytes))
	return order.AppendUint32(unsummed, crc32.Checksum(unsummed, castagnoli))
}

func TestTheNewestIsLoadedAndOneOlderIsKept(t *testing.T) {
	dir := saved(t, 4)
	expect(t, dir, 4, "")
	if entries, _ := os.ReadDir(dir); len(entries) != 2 {
		t.Errorf("the folder holds %v", entries)
	}
}

func TestNoCheckpointIsNotExist(t *testing.T) {
	for _, dir := range []string{t.TempDir(), filepath.Join(t.TempDir(), "absent")} {
		if _, _, err := Load(dir); !errors.Is(err, fs.ErrNotExist) {
			t.Errorf("got %v", err)
		}
	}
}

func TestVersion1StillOpens(t *testing.T) { expect(t, "testdata/version1", 7, "") }

func TestLongArraysKeepEveryBit(t *testing.T) {
	values := make([]float32, 200_001)
	for i := range values {
		values[i] = math.Float32frombits(uint32(i) * 2654435761) // NaNs and subnormals among them
	}
	got, err := decode(encode(Snapshot{Arrays: map[string][]float32{"": values}}))
	must(t, err)
	for i, value := range values {
		if math.Float32bits(got.Arrays[""][i]) != math.Float32bits(value) {
			t.Fatalf("value %d changed", i)
		}
	}
}

func TestAStreamedArrayIsStoredLikeAnyOther(t *testing.T) {
	s := numbered(1)
	step := s.Arrays["step"]
	delete(s.Arrays, "step")
	s.Streamed = map[string]Streamed{"step": {len(step), func(consume func([]float32)) error {
		consume(step[:1])
		consume(nil)
		consume(step[1:])
		return nil
	}}}
	if !bytes.Equal(encode(s), encode(numbered(1))) {
		t.Error("the bytes differ")
	}
	dir, lost := saved(t, 2), errors.New("a rank has gone")
	s.Streamed["step"] = Streamed{len(step), func(func([]float32)) error { return lost }}
	if err := Save(dir, s); !errors.Is(err, lost) {
		t.Errorf("got %v", err)
	}
	expect(t, dir, 2, "")
}

func TestEveryTruncationAndBitFlipFallsBack(t *testing.T) {
	dir := saved(t, 2)
	newest, whole := Files(dir)[0], encode(numbered(2))
	for length := range whole {
		must(t, os.WriteFile(newest, whole[:length], 0o644))
		expect(t, dir, 1, "truncated")
	}
	for bit := range 8 * len(whole) {
		flipped := bytes.Clone(whole)
		flipped[bit/8] ^= 1 << (bit % 8)
		must(t, os.WriteFile(newest, flipped, 0o644))
		expect(t, dir, 1, "is damaged")
	}
}

func TestADamagedNewestNeverDisplacesTheGoodOne(t *testing.T) {
	dir := saved(t, 1)
	for iteration := 2; iteration < 5; iteration++ {
		must(t, Save(dir, numbered(iteration)))
		must(t, os.Truncate(Files(dir)[0], 50))
		expect(t, dir, 1, "falling back")
	}
}

func TestOnlyDamagedCheckpointsAreAnErrorNotAFreshStart(t *testing.T) {
	dir := saved(t, 2)
	for _, path := range Files(dir) {
		must(t, os.Truncate(path, 30))
	}
	if _, _, err := Load(dir); !fault.IsInput(err) || errors.Is(err, fs.ErrNotExist) || !strings.Contains(err.Error(), "--fresh") {
		t.Errorf("got %v", err)
	}
}

func TestANewerVersionIsRefusedByName(t *testing.T) {
	dir, data := saved(t, 2), encode(numbered(2))
	order.PutUint32(data[len(magic):], 9)
	must(t, os.WriteFile(Files(dir)[0], seal(data[:len(data)-checksumBytes]), 0o644))
	if _, _, err := Load(dir); !fault.IsInput(err) || !strings.Contains(err.Error(), "newer Skipless in checkpoint version 9") {
		t.Errorf("got %v", err)
	}
}

func TestAFullDiskLeavesBothCheckpoints(t *testing.T) {
	if _, err := os.Stat("/dev/full"); err != nil {
		testenv.Missing(t, "there is no /dev/full")
	}
	dir := saved(t, 2)
	must(t, os.Symlink("/dev/full", filepath.Join(dir, "checkpoint-000003.bin.partial")))
	if err := Save(dir, numbered(3)); !errors.Is(err, syscall.ENOSPC) {
		t.Fatalf("got %v", err)
	}
	expect(t, dir, 2, "")
	if entries, _ := os.ReadDir(dir); len(entries) != 2 {
		t.Errorf("the folder holds %v", entries)
	}
}

func TestASaveKilledAtAnyStepLosesNothing(t *testing.T) {
	third := encode(numbered(3))
	for _, c := range []struct {
		name      string
		content   []byte
		iteration int
	}{
		{"checkpoint-000003.bin.partial", third[:40], 2}, // while writing
		{"checkpoint-000003.bin.partial", third, 2},      // before the rename
		{"checkpoint-000003.bin", third, 3},              // before the oldest is removed
	} {
		dir := saved(t, 2)
		must(t, os.WriteFile(filepath.Join(dir, c.name), c.content, 0o644))
		expect(t, dir, c.iteration, "")
		must(t, Save(dir, numbered(4)))
		expect(t, dir, 4, "")
		if entries, _ := os.ReadDir(dir); len(entries) != 2 {
			t.Errorf("after %s the folder holds %v", c.name, entries)
		}
	}
}

// A reader sees the folder as a kill at that instant would leave it.
func TestAReaderAlwaysFindsTheLastCompletedSave(t *testing.T) {
	dir, completed := saved(t, 1), make(chan int, 100)
	go func() {
		defer close(completed)
		for i := 2; i < 100 && Save(dir, numbered(i)) == nil; i++ {
			completed <- i
		}
	}()
	for least, open := 1, true; open; {
		s, warning, err := Load(dir)
		if err != nil || warning != "" || int(s.Arrays["velocity"][2]) < least {
			t.Errorf("after save %d: %s, %q, %v", least, s.Meta, warning, err)
		}
		select {
		case least, open = <-completed:
		default:
		}
	}
}

// FuzzDecode also seals its input, or the checksum would hide the parser from it.
func FuzzDecode(f *testing.F) {
	for _, s := range []Snapshot{{}, numbered(1)} {
		data := encode(s)
		f.Add(data)
		f.Add(data[:len(data)-checksumBytes])
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		candidates := [][]byte{data}
		if len(data) >= headerBytes {
			candidates = append(candidates, seal(bytes.Clone(data)))
		}
		for _, candidate := range candidates {
			if s, err := decode(candidate); err == nil && !bytes.Equal(encode(s), candidate) {
				t.Fatalf("%x decodes, but encodes to other bytes", candidate)
			}
		}
	})
}
