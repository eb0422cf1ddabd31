package survey

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"skipless/internal/rundir/durable"
)

// CacheName is the file that Scan keeps in its cache folder.
const CacheName = "survey.index"

// cache is a file that holds a key, then an encoded survey. The key is a hash
// of all that the survey was built from. The zero cache holds nothing.
type cache struct {
	path string
	key  []byte
}

func openCache(dir string, options Options, tablesDigest []byte, paths []string, frame Frame) cache {
	if dir == "" {
		return cache{}
	}
	options.Holdout = nil // It is applied afterwards.
	hash := sha256.New()
	fmt.Fprintln(hash, indexVersion) // An older version may have read the headers differently.
	if json.NewEncoder(hash).Encode(options) != nil || json.NewEncoder(hash).Encode(frame) != nil {
		return cache{}
	}
	hash.Write(tablesDigest)
	for _, path := range paths {
		info, err := os.Stat(path)
		if err != nil {
			return cache{} // The scan reports it.
		}
		fmt.Fprintf(hash, "%q %d %d\n", path, info.Size(), info.ModTime().UnixNano())
	}
	return cache{filepath.Join(dir, CacheName), hash.Sum(nil)}
}

// load returns nil where the cache is missing, stale, damaged or of another version.
func (c cache) load() *Survey {
	if c.path == "" {
		return nil
	}
	data, err := os.ReadFile(c.path)
	s := new(Survey)
	if err != nil || !bytes.HasPrefix(data, c.key) || s.UnmarshalBinary(data[len(c.key):]) != nil {
		return nil
	}
	// Some tools rewrite a file and keep its size and time.
	if now, err := fingerprintOf(s); err != nil || now != s.index.Fingerprint {
		s.Close()
		return nil
	}
	return s
}

// save only warns if it fails: the cache saves time, and nothing needs it.
func (c cache) save(s *Survey) {
	if c.path == "" {
		return
	}
	data, err := s.MarshalBinary()
	if err == nil {
		err = os.MkdirAll(filepath.Dir(c.path), 0o777)
	}
	if err == nil {
		err = durable.Write(c.path, func(w io.Writer) error {
			_, err := io.Copy(w, io.MultiReader(bytes.NewReader(c.key), bytes.NewReader(data)))
			return err
		})
	}
	if err != nil {
		s.Warnings = append(s.Warnings, fmt.Sprintf("the header index is not cached: %v", err))
	}
}
