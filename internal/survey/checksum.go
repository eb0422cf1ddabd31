package survey

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"hash/crc32"
	"slices"

	"skipless/internal/fault"
	"skipless/internal/gather"
)

// Checksum stands for every sample of a shot as [Survey.Read] returns it, so it
// does not depend on the format or the trace order of the files.
type Checksum uint64

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// ChecksumOf joins two CRCs, which processors compute far faster than a disk reads.
func ChecksumOf(g gather.Gather) Checksum {
	const cachedSamples = 1 << 12 // few enough for their bytes to stay in the first-level cache
	var high, low uint32
	buffer := make([]byte, 0, 4*cachedSamples)
	for part := range slices.Chunk(g.Data, cachedSamples) {
		buffer = appendSamples(buffer[:0], part)
		high, low = crc32.Update(high, castagnoli, buffer), crc32.Update(low, crc32.IEEETable, buffer)
	}
	return Checksum(high)<<32 | Checksum(low)
}

// Expect takes each shot's checksum, and makes every later Read refuse a shot that
// no longer has it. It must be called before the survey is shared among goroutines.
func (s *Survey) Expect(checksums []Checksum) { s.expected = checksums }

// checkUnchanged refuses a shot whose samples are not those that are expected.
func (s *Survey) checkUnchanged(shot int, g gather.Gather) error {
	if s.expected == nil || ChecksumOf(g) == s.expected[shot] {
		return nil
	}
	return fault.Input("%s has been rewritten while the run was going: the samples of shot %d are not those that it began with; put the file back and resume, or start over with --fresh",
		DisplayPath(s.index.Files[s.index.Places[shot][0].File].Path), s.Shots[shot].ID)
}

// SampleFingerprint covers what Fingerprint leaves out: every sample, as given to
// [Survey.Expect], the shots' numbers, and which shots are held out.
func (s *Survey) SampleFingerprint() string {
	hash := sha256.New()
	fmt.Fprintln(hash, s.Reciprocal)
	for i, checksum := range s.expected {
		fmt.Fprintln(hash, s.Shots[i].ID, s.Shots[i].Holdout, checksum)
	}
	return hex.EncodeToString(hash.Sum(nil)[:16])
}
