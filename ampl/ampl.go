// Package ampl reads the .nl files that Pyomo, JuMP and AMPL hand to a solver,
// and writes the .sol files that they read back. D. M. Gay defined both formats.
//
// A file states
//
//	minimise or maximise  f(x) + gᵀx  subject to  lower ≤ c(x) + Ax ≤ upper  and bounds on x,
//
// where f and c are expressions in prefix form, which may share subexpressions
// called defined variables. It becomes an [nlp.Problem] with exact sparse first
// and second derivatives, whose linear rows and quadratic objective are marked.
// Variables and rows keep the file's order. A limit of magnitude 1e19 or more is
// infinite. The suffix scaling_factor gives the scales of [nlp.Spec], which are
// its reciprocals.
//
// The format's duals are this module's multipliers: each is the derivative of
// the optimal value with respect to its active limit, in the model's own sense.
//
// Integer variables, special ordered sets, complementarity, logical constraints
// and imported functions are refused, never relaxed. An integer variable with
// equal bounds is a constant.
package ampl

import (
	"errors"
	"io/fs"
	"path/filepath"
	"strings"

	"github.com/sqpkit/sqpkit/internal/check/claim"
	"github.com/sqpkit/sqpkit/internal/format/expr"
	"github.com/sqpkit/sqpkit/internal/format/textfile"
	"github.com/sqpkit/sqpkit/nlp"
)

// inUse refuses a second solve while one is running.
type inUse = claim.Flag //nolint:unused // package claim calls its promoted method

var _ claim.Flagged = (*Problem)(nil)

// Problem is a problem from a .nl file. It implements [nlp.Differentiable] and
// [nlp.SumOfSquares], and serves one goroutine at a time.
type Problem struct {
	inUse //nolint:unused // as above
	functions
	// Duals is the file's guess at the rows' multipliers, or nil.
	Duals []float64
	// Suffixes holds the file's suffixes, in its order.
	Suffixes []Suffix
	// Warnings lists doubtful places in the file, each as "file: cause".
	Warnings []string

	echo echo
}

// Reverse turns a minimisation into a maximisation, or the other way round.
func (p *Problem) Reverse() { p.functions = reversed{p.functions} }

// reversed is a problem in the opposite sense.
type reversed struct{ functions }

func (r reversed) Spec() nlp.Spec {
	spec := r.functions.Spec()
	spec.Maximize = !spec.Maximize
	return spec
}

type functions interface {
	nlp.Differentiable
	nlp.SumOfSquares
}

// Suffix attaches numbers to parts of a model. Parts that it omits have zero.
type Suffix struct {
	Name   string
	Target Target
	Index  []int     // of each part, from 0
	Value  []float64 // beside Index
}

// Target is the kind of part that a [Suffix] describes.
type Target uint8

// The targets, numbered as in the format.
const (
	OnVariables Target = iota
	OnRows
	OnObjectives
	OnProblem
)

// Open reads a text or binary .nl file, gzipped or not. The .col and .row files
// beside it, if there are any, name the variables and rows. An error names the
// file, the line and the cause. For crossed limits it is a [*CrossedError].
func Open(path string) (*Problem, error) { return open(path, firstObjective) }

// OpenObjective is [Open] for one of a file's objectives. As with AMPL's option objno, they
// are numbered from 1, and 0 asks only for a feasible point.
func OpenObjective(path string, number int) (*Problem, error) {
	if number < 0 {
		return nil, textfile.Errorf(path, 0, "there is no objective %d: the first is 1, and 0 means none", number)
	}
	return open(path, number)
}

// firstObjective is the objective's number when the caller names none.
const firstObjective = -1

func open(path string, objective int) (*Problem, error) {
	file, err := textfile.Read(path)
	if err != nil {
		return nil, err
	}
	return parse(file, filepath.Join(filepath.Dir(path), textfile.Stem(path)), objective, defaultLimits)
}

// Parse is [Open] for a file that is in memory, under the given name. It reads
// no other file, so variables and rows have no names.
func Parse(name string, data []byte) (*Problem, error) {
	file, err := textfile.New(name, data)
	if err != nil {
		return nil, err
	}
	return parse(file, "", firstObjective, defaultLimits)
}

// parse reads the body twice. The first pass finds every fault and builds no
// expression, so that a refusal costs little memory.
func parse(file *textfile.File, stub string, objective int, most limits) (*Problem, error) {
	body, err := newScanner(file)
	if err != nil {
		return nil, err
	}
	h := readHeader(&body, most)
	if body.err != nil {
		return nil, body.err
	}
	goal := objective - 1
	if objective == firstObjective {
		goal = 0
	} else if objective > h.objectives {
		return nil, textfile.Errorf(file.Name, 0, "there is no objective %d: the model has %d", objective, h.objectives)
	}
	r := newReader(h, most, stub, goal)
	r.read(body, &census{reader: r})
	if r.err != nil {
		return nil, r.err
	}
	if r.crossed != nil {
		return nil, &CrossedError{r.crossed, r.spec, echo{r.options, goal}}
	}
	graph := expr.NewGraph()
	r.read(body, graph)
	p, err := r.problem(graph)
	if err == nil && objective == firstObjective && r.objectives > 1 {
		p.warn(textfile.Errorf(r.file, 0, "only the first of %d objectives counts", r.objectives))
	}
	return p, err
}

// problem compiles what has been read.
func (r *reader) problem(graph *expr.Graph) (*Problem, error) {
	p := &Problem{Duals: r.duals, Suffixes: r.suffixes, echo: echo{r.options, r.goal}}
	r.spec.Name = textfile.Stem(r.file)
	var objective expr.Node
	if 0 <= r.goal && r.goal < r.objectives {
		objective = r.goals[r.goal].node
	}
	var err error
	r.spec.XNames, err = r.names(OnVariables)
	p.warn(err)
	r.spec.CNames, err = r.names(OnRows)
	p.warn(err)
	p.readScales(&r.spec, r.file)
	rows := make([]expr.Node, r.m)
	for i, row := range r.rows {
		rows[i] = row.node
	}
	if p.functions, err = graph.Problem(r.spec, objective, rows); err != nil {
		return nil, &textfile.Error{File: r.file, Err: err}
	}
	return p, nil
}

func (p *Problem) warn(err error) {
	if err != nil {
		p.Warnings = append(p.Warnings, err.Error())
	}
}

// names reads the names of the variables or of the rows, one to a line. The
// objectives' may follow the rows'. Any other count means that the list was left
// by another model.
func (r *reader) names(of Target) ([]string, error) {
	if r.stub == "" {
		return nil, nil
	}
	ext, want, spare := ".col", r.n, 0
	if of == OnRows {
		ext, want, spare = ".row", r.m, r.objectives
	}
	file, err := textfile.Read(r.stub + ext)
	if errors.Is(err, fs.ErrNotExist) {
		file, err = textfile.Read(r.stub + strings.ToUpper(ext))
	}
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	text, err := file.Text()
	if err != nil {
		return nil, err
	}
	names, found := make([]string, 0, want), 0
	for _, line := range textfile.Lines(text) {
		if line = strings.TrimSpace(line); line == "" {
			continue
		}
		if found++; found <= want {
			names = append(names, line)
		}
	}
	if found != want && found != want+spare {
		return nil, textfile.Errorf(file.Name, 0, "ignored, since it has %d names where the model has %d", found, want+spare)
	}
	return names, nil
}
