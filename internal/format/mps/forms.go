package mps

import (
	"fmt"

	"github.com/sqpkit/sqpkit/internal/format/expr"
	"github.com/sqpkit/sqpkit/internal/format/textfile"
	"github.com/sqpkit/sqpkit/nlp"
)

// form is a row's quadratic term. QCMATRIX gives both triangles of Q in xᵀQx, and QSECTION
// gives one triangle of Q in ½xᵀQx.
type form struct {
	triplets
	row  int32
	full bool
}

// namesRow reports whether a heading's argument is one row's name, which has spaces. A census
// knows no rows, and takes it for one.
func (p *parser) namesRow(keyword, argument string) bool {
	return (keyword == "QCMATRIX" || keyword == "QSECTION") && (p.count != nil || p.isRow(argument))
}

func (p *parser) beginForm(rowName string) error {
	if rowName == "" {
		return fmt.Errorf("%s needs the name of a row after it", p.keyword)
	}
	i, err := find(p.rowIndex, rowName, "ROWS")
	switch {
	case err != nil:
		return err
	case i == objectiveIndex:
		return fmt.Errorf("QCMATRIX names the objective %s: use QMATRIX, which gives Q in ½xᵀQx", textfile.Quote(rowName))
	case i == droppedIndex:
	case p.rows[i].hasForm:
		return fmt.Errorf("row %s has a second quadratic section", textfile.Quote(rowName))
	default:
		p.rows[i].hasForm = true
	}
	p.forms = append(p.forms, form{row: i, full: p.keyword == "QCMATRIX"})
	return nil
}

// products returns a form as terms value·xᵢ·xⱼ. It refuses what [parser.hessian] does, but
// at a cost that does not grow with the number of columns.
func (p *parser) products(f *form) ([]nlp.Entry, error) {
	fault := func(k int, format string) error {
		e := f.entries[k]
		return textfile.Errorf(p.file, int(f.lines[k]), format, textfile.Quote(p.cols[e.Row].name), textfile.Quote(p.cols[e.Col].name))
	}
	given := make(map[[2]int]bool, len(f.entries))
	for k, e := range f.entries {
		if given[[2]int{e.Row, e.Col}] {
			return nil, fault(k, "this section has a second entry for (%s, %s)")
		}
		given[[2]int{e.Row, e.Col}] = true
	}
	for k, e := range f.entries {
		switch mirrored := given[[2]int{e.Col, e.Row}]; {
		case e.Row == e.Col && !f.full:
			f.entries[k].Value /= 2
		case f.full && !mirrored && e.Value != 0:
			return nil, fault(k, "QCMATRIX has (%s, %s) but not its mirror image: give each half of the coefficient")
		case !f.full && mirrored:
			return nil, fault(k, "QSECTION has both (%s, %s) and its mirror image: give one triangle")
		}
	}
	return f.entries, nil
}

// withForms returns qp with the rows' quadratic terms added.
func (p *parser) withForms(qp *quadratic) (*expr.Problem, error) {
	n, m := qp.spec.Dims()
	g := expr.NewGraph()
	x := make([]expr.Node, n)
	var objective expr.Node
	add := func(sum *expr.Node, coefficient float64, term expr.Node) {
		if coefficient != 0 {
			*sum = g.Binary(expr.Add, *sum, g.Binary(expr.Mul, g.Const(coefficient), term))
		}
	}
	for j := range x {
		x[j] = g.Var(j)
		add(&objective, qp.c[j], x[j])
	}
	add(&objective, qp.constant, g.Const(1))
	for i := range x {
		cols, values := qp.q.Row(i)
		for k, j := range cols {
			if j < i {
				add(&objective, values[k], g.Binary(expr.Mul, x[j], x[i]))
			} else if j == i {
				add(&objective, values[k]/2, g.Binary(expr.Mul, x[i], x[i]))
			}
		}
	}
	rows := make([]expr.Node, m)
	for i := range rows {
		cols, values := qp.a.Row(i)
		for k, j := range cols {
			add(&rows[i], values[k], x[j])
		}
	}
	for k := range p.forms {
		f := &p.forms[k]
		terms, err := p.products(f)
		if err != nil {
			return nil, err
		} else if f.row == droppedIndex {
			continue
		}
		for _, e := range terms {
			add(&rows[f.row], e.Value, g.Binary(expr.Mul, x[min(e.Row, e.Col)], x[max(e.Row, e.Col)]))
		}
	}
	spec := qp.spec
	spec.Linear, spec.Quadratic = nil, false // the graph knows
	problem, err := g.Problem(spec, objective, rows)
	if err != nil {
		return nil, &textfile.Error{File: p.file, Err: err}
	}
	return problem, nil
}

// checkFormSize refuses a problem with quadratic rows that would not fit in the evaluator.
func (p *parser) checkFormSize() error {
	entries := len(p.a.entries) + len(p.q.entries)
	for k := range p.forms {
		entries += len(p.forms[k].entries)
	}
	if len(p.forms) > 0 && entries > MaxFormEntries {
		return &textfile.Error{File: p.file, Err: limitError{"matrix entries in a file with quadratic rows", MaxFormEntries}}
	}
	return nil
}
