package main

import (
	"cmp"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/sqpkit/sqpkit/cutest/sweep"
	"github.com/sqpkit/sqpkit/internal/command/load"
	"github.com/sqpkit/sqpkit/internal/format/textfile"
	"github.com/sqpkit/sqpkit/problems"
)

// readList reads cases from a text file. Each line has a file, relative to the
// list, or a built-in name, and then any parameters as NAME=VALUE. Blank lines
// and comments are skipped.
func readList(path string) ([]sweep.Case, error) {
	text, err := textfile.ReadText(path)
	if err != nil {
		return nil, err
	}
	var cases []sweep.Case
	for number, line := range textfile.Lines(text) {
		source, words := splitListLine(line)
		if source == "" {
			continue
		}
		if _, builtIn := problems.Lookup(source); !builtIn && !filepath.IsAbs(source) {
			source = filepath.Join(filepath.Dir(path), source)
		}
		params, err := load.Params(words)
		if err != nil {
			return nil, textfile.Errorf(path, number, "%v", err)
		}
		cases = append(cases, sweep.Case{Source: source, Params: params})
	}
	return cases, nil
}

// splitListLine returns a line's problem, which is empty if it has none, and its
// parameters. It works from the right, since a file's name may have spaces. For
// the same reason, a # within the line begins a comment only if it stands alone.
func splitListLine(line string) (source string, params []string) {
	source = strings.TrimSpace(line)
	if strings.HasPrefix(source, "#") {
		return "", nil
	}
	source = listComment().ReplaceAllString(source, "")
	for match := lastParam().FindStringSubmatch(source); match != nil; match = lastParam().FindStringSubmatch(source) {
		source, params = strings.TrimSuffix(source, match[0]), slices.Insert(params, 0, match[1])
	}
	if len(source) > 2 && source[0] == '"' && source[len(source)-1] == '"' {
		source = source[1 : len(source)-1]
	}
	return source, params
}

// These are compiled on first use, which spares every other verb's start-up.
var (
	listComment = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`[\s\pZ]+#([\s\pZ].*)?$`) })
	lastParam   = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`,?[\s\pZ]+([^\s\pZ=]+[\s\pZ]*=[\s\pZ]*[^\s\pZ]*)$`)
	})
)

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
