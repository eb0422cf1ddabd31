package survey

import (
	"slices"
	"sync"

	"skipless/internal/fault"
)

// maxOpenFiles is how many files stay open while nothing reads them.
const maxOpenFiles = 16

// filePool keeps the most recently used files open, so that a survey of one
// file opens it once and a survey of thousands does not run out of descriptors.
type filePool struct {
	mutex sync.Mutex
	open  []*openFile // the most recently used last
}

type openFile struct {
	number int32
	users  int
	once   sync.Once
	file   gatherFile
	err    error
}

func (x *index) open(number int32) (gatherFile, error) {
	want := x.Files[number]
	file, err := openGathers(want.Path, x.Reader)
	if err != nil {
		return nil, err
	}
	if file.Traces() != want.Traces || file.Samples() != want.Samples {
		_ = file.Close() // It was only read.
		return nil, fault.Input("%s has changed since its headers were read: it had %d traces of %d samples and has %d of %d; run the command again",
			want.Path, want.Traces, want.Samples, file.Traces(), file.Samples())
	}
	return file, nil
}

func (p *filePool) acquire(number int32) *openFile {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	entry := &openFile{number: number}
	if i := slices.IndexFunc(p.open, func(f *openFile) bool { return f.number == number }); i >= 0 {
		entry = p.open[i]
		p.open = slices.Delete(p.open, i, i+1)
	}
	entry.users++
	p.open = append(p.open, entry)
	return entry
}

func (p *filePool) release(entry *openFile) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	entry.users--
	p.trim(maxOpenFiles)
}

// trim closes idle files, oldest first, and forgets those that failed to open.
func (p *filePool) trim(keep int) {
	excess := len(p.open) - keep
	p.open = slices.DeleteFunc(p.open, func(f *openFile) bool {
		if f.users > 0 || excess <= 0 && f.err == nil {
			return false
		}
		excess--
		if f.file != nil {
			_ = f.file.Close() // It was only read.
		}
		return true
	})
}
