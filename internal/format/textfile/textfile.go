// Package textfile is the one place that reads input files. It undoes gzip,
// holds every file to [MaxSize], and turns text as people save it into UTF-8
// with plain line feeds.
package textfile

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

// MaxSize is the most bytes that a file may hold, before and after gunzip.
const MaxSize = 128 << 20

// ErrTooLarge reports a file beyond [MaxSize].
var ErrTooLarge = fmt.Errorf("the file is larger than the limit of %d MiB (after gunzip and decoding)", MaxSize>>20)

// File is an input file in memory.
type File struct {
	Name string // as messages should give it
	Data []byte // the bytes after gunzip; a text format wants [File.Text]
}

// Read loads the file at path, which may be a pipe. Its errors are of type
// [*Error].
func Read(path string) (*File, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, fileError(path, err)
	}
	defer f.Close() //nolint:errcheck // only read
	var size int64
	if info, err := f.Stat(); err == nil && info.Mode().IsRegular() {
		size = info.Size()
	}
	if size > MaxSize {
		return nil, fileError(path, ErrTooLarge)
	}
	data, err := readAtMost(f, size, MaxSize)
	if err != nil {
		return nil, fileError(path, err)
	}
	return New(path, data)
}

// New is [Read] for bytes that are in memory already. It keeps data.
func New(name string, data []byte) (*File, error) {
	if len(data) > MaxSize {
		return nil, fileError(name, ErrTooLarge)
	}
	if bytes.HasPrefix(data, []byte("\x1f\x8b")) {
		var err error
		if data, err = gunzip(data, MaxSize); err != nil {
			return nil, fileError(name, err)
		}
	}
	return &File{name, data}, nil
}

// Ext returns a path's extension in lower case, looking past ".gz": it is
// ".qps" for "A.QPS.gz".
func Ext(path string) string {
	return filepath.Ext(strings.TrimSuffix(strings.ToLower(path), ".gz"))
}

// Stem returns a path's last element without [Ext] and ".gz".
func Stem(path string) string {
	name := filepath.Base(path)
	if ext := filepath.Ext(name); strings.EqualFold(ext, ".gz") {
		name = strings.TrimSuffix(name, ext)
	}
	return strings.TrimSuffix(name, filepath.Ext(name))
}

func gunzip(data []byte, limit int64) ([]byte, error) {
	r, err := gzip.NewReader(bytes.NewReader(data))
	if err == nil {
		// The trailer's size is only a hint, so it is trusted no further than
		// ordinary text compresses.
		hint := int64(binary.LittleEndian.Uint32(data[len(data)-4:]))
		data, err = readAtMost(r, min(hint, 64*int64(len(data))), limit)
	}
	switch {
	case err == nil || errors.Is(err, ErrTooLarge):
		return data, err
	case errors.Is(err, io.ErrUnexpectedEOF):
		return nil, errors.New("the gzip stream is cut off")
	}
	return nil, fmt.Errorf("the gzip stream is damaged: %w", err)
}

// readAtMost reads all of r, which is expected to hold hint bytes. Anything more
// goes into further blocks, so that a refusal takes no more memory than the limit.
func readAtMost(r io.Reader, hint, limit int64) ([]byte, error) {
	const largestBlock = 4 << 20
	var full [][]byte
	block, total := make([]byte, 0, min(hint, limit)+bytes.MinRead), int64(0)
	for {
		n, err := r.Read(block[len(block):cap(block)])
		block, total = block[:len(block)+n], total+int64(n)
		switch {
		case total > limit:
			return nil, ErrTooLarge
		case err == io.EOF && full == nil:
			return block, nil
		case err == io.EOF:
			return bytes.Join(append(full, block), nil), nil
		case err != nil:
			return nil, err
		case len(block) == cap(block):
			full, block = append(full, block), make([]byte, 0, min(total, largestBlock))
		}
	}
}

// fileError names the file once, where the operating system would repeat it.
func fileError(name string, err error) error {
	var pathErr *fs.PathError
	if errors.As(err, &pathErr) {
		err = pathErr.Err
	}
	return &Error{File: name, Err: err}
}
