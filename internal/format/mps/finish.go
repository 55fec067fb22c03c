package mps

import (
	"math"
	"slices"

	"github.com/sqpkit/sqpkit/internal/format/textfile"
	"github.com/sqpkit/sqpkit/nlp"
)

// finish turns what was read into a problem.
func (p *parser) finish() (*Problem, error) {
	n, m := len(p.cols), len(p.rows)
	switch {
	case n == 0:
		return nil, textfile.Errorf(p.file, p.line, "the file has no columns")
	case p.objective != "" && !p.hasObjective:
		return nil, textfile.Errorf(p.file, 0, "OBJNAME %s is not an N row", textfile.Quote(p.objective))
	case math.IsInf(p.objectiveRow.rhs, 0):
		return nil, textfile.Errorf(p.file, int(p.objectiveRow.line), "the objective's constant is not finite")
	}
	if err := p.checkFormSize(); err != nil {
		return nil, err
	}
	problem := &quadratic{constant: -p.objectiveRow.rhs, c: make([]float64, n), spec: nlp.Spec{
		Name: p.name, Maximize: p.maximize, Quadratic: true, Linear: slices.Repeat([]bool{true}, m),
		Start: make([]float64, n), XLower: make([]float64, n), XUpper: make([]float64, n), XNames: make([]string, n),
		CLower: make([]float64, m), CUpper: make([]float64, m), CNames: make([]string, m),
	}}
	err := p.storeColumns(problem)
	if err == nil {
		err = p.storeRows(&problem.spec)
	}
	if err == nil {
		problem.a, err = p.compress(p.a, problem.spec.CNames, problem.spec.XNames)
	}
	if err == nil {
		problem.q, err = p.hessian(problem.spec.XNames)
	}
	if err != nil {
		return nil, err
	}
	if p.senseComment > 0 && !p.seen[objSense] {
		p.warn(p.senseComment, "only this comment asks for a maximum, so the objective is minimised: add the line OBJSENSE MAX after NAME")
	}
	if len(p.forms) == 0 {
		return &Problem{problem, p.warnings}, nil
	}
	constrained, err := p.withForms(problem)
	if err != nil {
		return nil, err
	}
	return &Problem{constrained, p.warnings}, nil
}

func (p *parser) storeColumns(problem *quadratic) error {
	spec, warned := &problem.spec, false
	for j, col := range p.cols {
		if col.upper < 0 && !col.hasLower {
			// The default lower bound of zero would leave no feasible value.
			col.lower = math.Inf(-1)
			if !warned {
				warned = true
				p.warn(int(col.line), "column %s has a negative upper bound and no lower bound: "+
					"every such column is taken to be unbounded below (an MI bound says so to all readers)", textfile.Quote(col.name))
			}
		}
		if col.marked > 0 && (col.lower != col.upper || col.lower != math.Trunc(col.lower)) {
			return textfile.Errorf(p.file, int(col.marked), "column %s is marked as integer: integer variables are not supported", textfile.Quote(col.name))
		}
		if textfile.Crossed(col.lower, col.upper) {
			return textfile.Errorf(p.file, int(col.line), "no value of column %s lies between its lower bound %g and its upper bound %g",
				textfile.Quote(col.name), col.lower, col.upper)
		}
		problem.c[j], spec.XLower[j], spec.XUpper[j], spec.XNames[j] = col.cost, col.lower, col.upper, col.name
	}
	return nil
}

func (p *parser) storeRows(spec *nlp.Spec) error {
	for i, r := range p.rows {
		lower, upper := r.limits()
		if textfile.Crossed(lower, upper) {
			return textfile.Errorf(p.file, int(r.line), "no value of row %s lies between its limits %g and %g", textfile.Quote(r.name), lower, upper)
		}
		spec.CLower[i], spec.CUpper[i], spec.CNames[i] = lower, upper, r.name
	}
	return nil
}

// limits applies the row's range, whose sign matters for an equality only.
func (r *row) limits() (lower, upper float64) {
	width := math.Abs(textfile.Limit(r.width))
	if !r.hasRange && r.kind != 'E' {
		width = math.Inf(1)
	}
	down := r.kind == 'L' || r.kind == 'E' && r.width < 0
	switch {
	case down && math.IsInf(width, 1):
		return math.Inf(-1), textfile.Limit(r.rhs)
	case down:
		return textfile.Limit(r.rhs - width), textfile.Limit(r.rhs)
	case math.IsInf(width, 1):
		return textfile.Limit(r.rhs), width
	}
	return textfile.Limit(r.rhs), textfile.Limit(r.rhs + width)
}

// compress builds a matrix. It refuses an entry given twice, which some readers
// add and others overwrite.
func (p *parser) compress(t triplets, rowNames, colNames []string) (*nlp.Sparse, error) {
	a, err := nlp.NewSparse(len(rowNames), len(colNames), t.entries)
	if err != nil || len(a.Ind) == len(t.entries) {
		return a, err
	}
	seen := make([]bool, len(a.Ind))
	for k, e := range t.entries {
		at, _ := position(a, e.Row, e.Col)
		if seen[at] {
			err = textfile.Errorf(p.file, int(t.lines[k]), "column %s has a second entry in row %s",
				textfile.Quote(colNames[e.Col]), textfile.Quote(rowNames[e.Row]))
			break
		}
		seen[at] = true
	}
	return nil, err
}

// position finds entry (i, j) in a's storage.
func position(a *nlp.Sparse, i, j int) (at int, found bool) {
	cols, _ := a.Row(i)
	at, found = slices.BinarySearch(cols, j)
	return a.Ptr[i] + at, found
}

// hessian builds both triangles of Q. QUADOBJ lists one of them and QMATRIX
// both; a file that does otherwise could mean either of two objectives.
func (p *parser) hessian(names []string) (*nlp.Sparse, error) {
	given, err := p.compress(p.q, names, names)
	if err != nil {
		return nil, err
	}
	full, entries := p.seen[qMatrix], p.q.entries
	for k, e := range p.q.entries {
		if e.Row == e.Col {
			continue
		}
		at, mirrored := position(given, e.Col, e.Row)
		switch {
		case full && mirrored:
			entries[k].Value = e.Value/2 + given.Val[at]/2
		case !mirrored && (!full || e.Value == 0):
			entries = append(entries, nlp.Entry{Row: e.Col, Col: e.Row, Value: e.Value})
		case full:
			return nil, textfile.Errorf(p.file, int(p.q.lines[k]), "QMATRIX has (%s, %s) but not its mirror image: use QUADOBJ for one triangle",
				textfile.Quote(names[e.Row]), textfile.Quote(names[e.Col]))
		default:
			return nil, textfile.Errorf(p.file, int(p.q.lines[k]), "QUADOBJ has both (%s, %s) and its mirror image: use QMATRIX for both triangles",
				textfile.Quote(names[e.Row]), textfile.Quote(names[e.Col]))
		}
	}
	return nlp.NewSparse(len(names), len(names), entries)
}
