// Package sif reads the Standard Input Format of Conn, Gould and Toint, as "The
// SIF Reference Report" defines it.
//
// A file states its objective and rows through groups
//
//	gᵢ(aᵢᵀx − bᵢ + Σ wᵢₖ·eₖ(Wₖx)) / sᵢ,
//
// where each element function eₖ depends on a few variables. The objective is
// the sum of the groups of kind N, and every other group is a row. The file's
// first part is a small program, with parameters and loops, that lays out
// variables, groups and elements. Two more parts give the element and group
// functions, and their derivatives, as Fortran expressions.
package sif

import (
	"maps"
	"slices"
	"strings"

	"github.com/sqpkit/sqpkit/internal/format/expr"
	"github.com/sqpkit/sqpkit/internal/format/textfile"
)

// limits bound the time and memory that a file can ask for.
type limits struct {
	names   int // variables, groups, elements, types and parameters together
	entries int // coefficients, uses of elements, and their variables and parameters
	steps   int // cards executed and loop passes
	held    int // cards inside one loop
	nodes   int // operations in all the formulas
}

var defaultLimits = limits{names: 2_000_000, entries: 10_000_000, steps: 50_000_000, held: 500_000, nodes: 1_000_000}

const (
	maxLoopDepth    = 32
	maxFormulaDepth = 200 // parentheses, signs and powers inside each other
	maxLineLength   = 1000
	maxNameLength   = 64
	maxWarnings     = 10
)

// File is what a SIF file holds.
type File struct {
	*expr.Problem
	// Classification is the code in the file's comments, or empty.
	Classification string
	// Warnings lists doubtful places, each as "file:line: cause".
	Warnings []string
}

// Read compiles the text of the named file. Each of params replaces the value
// on the cards that set a parameter of that name and are marked $-PARAMETER.
func Read(name, text string, params map[string]float64) (*File, error) {
	return read(name, text, params, defaultLimits)
}

func read(name, text string, params map[string]float64, most limits) (*File, error) {
	r := &reader{
		scanner:    scanner{file: name, rest: text},
		parameters: parameters{overrides: params, settable: map[string]bool{}},
		layout:     layout{defaults: initialDefaults, firstVector: map[section]string{}},
		most:       most,
	}
	r.readData()
	r.checkOverrides()
	r.readFunctions()
	problem := r.build()
	if r.err != nil {
		return nil, r.err
	}
	return &File{problem, r.classification, r.warnings}, nil
}

// reader holds all that has been read. The first fault sticks in err; whatever
// follows it may do nothing useful, but must do no harm.
type reader struct {
	scanner
	parameters
	layout
	most, used limits
}

// spend adds n to a count, and reports whether it is still within its limit.
func (r *reader) spend(count *int, n, limit int, what string) bool {
	if *count += n; *count > limit {
		r.failLimit(limit, what)
	}
	return r.err == nil
}

func (s *scanner) failLimit(limit int, what string) {
	s.fail("the file is past the limit of %d %s", limit, what)
}

func (r *reader) spendEntries(n int) bool {
	return r.spend(&r.used.entries, n, r.most.entries, "coefficients and element arguments")
}

func (r *reader) checkOverrides() {
	for _, name := range slices.Sorted(maps.Keys(r.overrides)) {
		if r.err != nil || r.settable[name] {
			continue
		}
		known := "it has none to set"
		if len(r.settable) > 0 {
			known = "it has " + strings.Join(slices.Sorted(maps.Keys(r.settable)), ", ")
		}
		r.err = textfile.Errorf(r.file, 0, "the file has no parameter %s: %s", quote(name), known)
	}
}

// fail records a fault on the current line, unless there is one already.
func (s *scanner) fail(format string, args ...any) {
	if s.err == nil {
		s.err = textfile.Errorf(s.file, s.line, format, args...)
	}
}

// warn records a doubt about the current line, once for each line.
func (s *scanner) warn(format string, args ...any) {
	if len(s.warnings) < maxWarnings && !slices.Contains(s.warned, s.line) {
		s.warned = append(s.warned, s.line)
		s.warnings = append(s.warnings, textfile.Errorf(s.file, s.line, format, args...).Error())
	}
}

func quote(s string) string { return textfile.Quote(s) }
