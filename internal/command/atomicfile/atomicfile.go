// Package atomicfile writes a file so that a reader, or a crash, finds either
// the old content or the whole of the new.
package atomicfile

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
)

// Write replaces the file at path with what write produces. A file that exists
// keeps its permissions, and a link is followed. A device or pipe cannot be
// replaced, so it is written in place.
func Write(path string, write func(io.Writer) error) error {
	target, info := resolve(path)
	if info != nil && !info.Mode().IsRegular() {
		f, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil {
			return describe(path, err)
		}
		return describe(path, cmp.Or(fill(f, write), f.Close()))
	}
	f, err := createBeside(target)
	if err != nil {
		return describe(path, err)
	}
	if info != nil {
		err = f.Chmod(info.Mode().Perm())
	}
	if err = cmp.Or(err, fill(f, write), f.Sync(), f.Close()); err == nil {
		err = os.Rename(f.Name(), target)
	}
	if err != nil {
		_ = os.Remove(f.Name()) // the first error is the one to report
	}
	return describe(path, err)
}

// Check reports whether [Write] can be expected to work, so that a long
// computation need not find out at its end.
func Check(path string) error {
	target, info := resolve(path)
	switch {
	case info != nil && info.IsDir():
		return describe(path, errors.New("it is a folder"))
	case info != nil && !info.Mode().IsRegular():
		return nil
	}
	f, err := createBeside(target)
	if err == nil {
		err = cmp.Or(f.Close(), os.Remove(f.Name()))
	}
	return describe(path, err)
}

// resolve follows links. The information is nil if there is no such file.
func resolve(path string) (string, fs.FileInfo) {
	info, _ := os.Stat(path)
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	return path, info
}

// createBeside is os.CreateTemp with the usual permissions of a new file.
func createBeside(path string) (*os.File, error) {
	name := filepath.Join(filepath.Dir(path), fmt.Sprintf(".sqp-%016x.tmp", rand.Uint64()))
	return os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
}

func fill(f *os.File, write func(io.Writer) error) error {
	buffered := bufio.NewWriter(f)
	return cmp.Or(write(buffered), buffered.Flush())
}

func describe(path string, err error) error {
	if err == nil {
		return nil
	}
	var pathErr *fs.PathError
	if errors.As(err, &pathErr) {
		err = pathErr.Err // which may name the temporary file
	}
	return fmt.Errorf("cannot write %s: %w", path, err)
}
