package sweep

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/sqpkit/sqpkit/internal/command/load"
	"github.com/sqpkit/sqpkit/internal/format/textfile"
	"github.com/sqpkit/sqpkit/problems"
)

// Collect returns a case for each source that is a file or a built-in name, and
// for each problem file below a source that is a folder.
func Collect(sources ...string) ([]Case, error) {
	var cases []Case
	for _, source := range sources {
		info, err := os.Stat(source)
		if err == nil && info.IsDir() {
			// The separator makes the walk follow a source that is a link.
			err = filepath.WalkDir(source+string(filepath.Separator), func(path string, entry fs.DirEntry, err error) error {
				if err == nil && !entry.IsDir() && entry.Name()[0] != '.' && slices.Contains(load.Extensions(), textfile.Ext(path)) {
					cases = append(cases, Case{Source: path})
				}
				return err
			})
		} else if _, builtIn := problems.Lookup(source); builtIn || err == nil {
			cases, err = append(cases, Case{Source: source}), nil
		}
		if err != nil {
			return nil, fmt.Errorf("sweep: %w", err)
		}
	}
	return cases, nil
}
