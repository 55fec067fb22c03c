package main

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sqpkit/sqpkit/cutest/sweep"
	"github.com/sqpkit/sqpkit/internal/load"
	"github.com/sqpkit/sqpkit/internal/textfile"
	"github.com/sqpkit/sqpkit/problems"
)

// readList reads cases from a text file. Each line has a file, relative to the
// list, or a built-in name, and then any parameters as NAME=VALUE. Blank lines
// and those that begin with # are skipped.
func readList(path string) ([]sweep.Case, error) {
	text, err := textfile.ReadText(path)
	if err != nil {
		return nil, err
	}
	var cases []sweep.Case
	for number, line := range textfile.Lines(text) {
		if line = strings.TrimSpace(line); line == "" || line[0] == '#' {
			continue
		}
		var words []string
		for { // from the right, since a file's name may have spaces
			at := strings.LastIndexAny(line, " \t")
			if at < 0 || !strings.Contains(line[at:], "=") {
				break
			}
			words, line = slices.Insert(words, 0, line[at+1:]), strings.TrimSpace(line[:at])
		}
		if _, builtIn := problems.Lookup(line); !builtIn && !filepath.IsAbs(line) {
			line = filepath.Join(filepath.Dir(path), line)
		}
		params, err := load.Params(words)
		if err != nil {
			return nil, textfile.Errorf(path, number, "%v", err)
		}
		cases = append(cases, sweep.Case{Source: line, Params: params})
	}
	return cases, nil
}

// shard returns part i of n, counting from 1. It orders the cases by key, drops
// repeats, and deals them out in turn, so that the parts depend only on the set
// of cases. It refuses two files with one key, which a table cannot tell apart.
func shard(cases []sweep.Case, i, n int) ([]sweep.Case, error) {
	if i < 1 || i > n {
		return nil, fmt.Errorf("there is no shard %d of %d: they count from 1", i, n)
	}
	sorted := slices.SortedStableFunc(slices.Values(cases), func(a, b sweep.Case) int { return compareKeys(a.Key(), b.Key()) })
	sorted = slices.CompactFunc(sorted, func(a, b sweep.Case) bool {
		return a.Key() == b.Key() && filepath.Clean(a.Source) == filepath.Clean(b.Source)
	})
	var part []sweep.Case
	for k, c := range sorted {
		if k > 0 && c.Key() == sorted[k-1].Key() {
			return nil, fmt.Errorf("%s and %s have the same name: give each a table of its own", sorted[k-1].Source, c.Source)
		}
		if k%n == i-1 {
			part = append(part, c)
		}
	}
	return part, nil
}

func compareKeys(a, b sweep.Key) int {
	return cmp.Or(strings.Compare(a.Problem, b.Problem), strings.Compare(a.Params, b.Params))
}
