// Package durable replaces files so that a crash or a full disk leaves either
// the old contents or the new, never a part.
package durable

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

// Write replaces the file at path with what fill writes: write, sync, rename,
// sync the folder. A killed writer leaves path+".partial", which the next
// write replaces.
func Write(path string, fill func(io.Writer) error) error {
	partial := path + ".partial"
	err := Allowed(path)
	if info, _ := os.Lstat(partial); err == nil && info != nil && info.Mode().IsRegular() {
		err = Remove(partial) // A frozen writer may still have it open, so it is not reused.
	}
	if err == nil {
		err = writeSynced(partial, fill)
	}
	if err == nil {
		err = Rename(partial, path)
	}
	if err != nil {
		_ = Remove(partial) // The error that matters is the write's.
		return fmt.Errorf("writing %s: %w", path, err)
	}
	return nil
}

// WriteBytes replaces the file at path with data, as Write does.
func WriteBytes(path string, data []byte) error {
	return Write(path, func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	})
}

// Rename moves a file and syncs the folder that receives it.
func Rename(from, to string) error {
	if err := Allowed(to); err != nil {
		return err
	}
	if err := os.Rename(from, to); err != nil {
		return err
	}
	dir, err := os.Open(filepath.Dir(to))
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}

// Remove deletes a file, if there is one.
func Remove(path string) error {
	if err := Allowed(path); err != nil {
		return err
	}
	if err := os.Remove(path); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

func writeSynced(path string, fill func(io.Writer) error) error {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	buffered := bufio.NewWriterSize(file, 1<<18)
	err = fill(buffered)
	if err == nil {
		err = buffered.Flush()
	}
	if err == nil {
		err = file.Sync()
	}
	return errors.Join(err, file.Close())
}
