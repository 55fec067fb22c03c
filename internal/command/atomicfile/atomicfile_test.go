package atomicfile_test

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"testing"

	"github.com/sqpkit/sqpkit/internal/command/atomicfile"
)

func writer(text string, outcome error) func(io.Writer) error {
	return func(w io.Writer) error {
		_, err := io.WriteString(w, text)
		return errors.Join(err, outcome)
	}
}

func TestFailureKeepsTheOldFile(t *testing.T) {
	dir := t.TempDir()
	path, failure := filepath.Join(dir, "out"), errors.New("failure")
	if err := errors.Join(atomicfile.Check(path), atomicfile.Write(path, writer("old", nil))); err != nil {
		t.Fatal(err)
	}
	if err := atomicfile.Write(path, writer("new", failure)); !errors.Is(err, failure) {
		t.Errorf("got %v", err)
	}
	data, _ := os.ReadFile(path)
	if entries, _ := os.ReadDir(dir); string(data) != "old" || len(entries) != 1 {
		t.Errorf("the file holds %q, and the folder %v", data, entries)
	}
	if atomicfile.Check(dir) == nil || atomicfile.Check(filepath.Join(dir, "absent", "out")) == nil {
		t.Error("a path that cannot be written passed")
	}
}

func TestLinkAndPermissionsSurvive(t *testing.T) {
	dir := t.TempDir()
	target, link := filepath.Join(dir, "target"), filepath.Join(dir, "link")
	if err := errors.Join(os.WriteFile(target, nil, 0o600), os.Symlink(target, link)); err != nil {
		t.Skip(err)
	}
	before, _ := os.Stat(target)
	if err := atomicfile.Write(link, writer("new", nil)); err != nil {
		t.Fatal(err)
	}
	data, _ := os.ReadFile(target)
	if after, _ := os.Stat(target); string(data) != "new" || after.Mode() != before.Mode() {
		t.Errorf("the target holds %q, with mode %v", data, after.Mode())
	}
}
