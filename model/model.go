// Package model states a nonlinear program as formulas,
//
//	minimise f(x)  subject to  lowerᵢ ≤ cᵢ(x) ≤ upperᵢ  and bounds on x,
//
// and derives its exact sparse first and second derivatives.
//
// Declare variables on a [Model], combine them into expressions, and hand those
// back as the objective and the rows. An [Expr] may be used any number of times
// and is evaluated once. Linear rows and a quadratic objective are recognised, and so
// is an objective that is a weighted sum of squares: see [nlp.SumOfSquares].
//
// Data that will change are parameters: see [Model.Param]. An [Instance] takes new
// values for those and for the bounds, and is not compiled again.
//
// Building and evaluating take time in proportion to the number of operations.
// The squares of a few long linear terms are kept as outer products, and not
// expanded. Any other Hessian or Jacobian that is far larger than the model is
// offered by its products alone once it passes about 16 million entries.
//
// No call panics or needs checking: [Model.Problem] reports the first mistake.
package model

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"

	"github.com/sqpkit/sqpkit/internal/format/expr"
	"github.com/sqpkit/sqpkit/nlp"
)

// Model collects variables, rows and an objective. The zero value is an empty
// model whose objective is zero. A Model must not be copied after its first
// use, and it and its expressions serve one goroutine at a time.
type Model struct {
	graph      *expr.Graph
	spec       nlp.Spec
	objective  expr.Node
	rows       []expr.Node
	params     []float64
	paramNames []string
	names      map[label]bool
	err        error
}

// label is the name of a variable, a row or a parameter.
type label struct {
	name string
	kind kind
}

type kind uint8

const (
	variable kind = iota
	row
	parameter
)

func (l label) String() string {
	return fmt.Sprintf("%s %q", [...]string{variable: "variable", row: "row", parameter: "parameter"}[l.kind], l.name)
}

// Var adds a variable with the given bounds, which may be infinite, and first
// guess. Variables keep the order in which they are added. A name must be
// unique among them; an empty one becomes "x" and the variable's index.
func (m *Model) Var(name string, lower, upper, start float64) Expr {
	s, j := &m.spec, len(m.spec.Start)
	if name == "" {
		name = "x" + strconv.Itoa(j)
	}
	m.declare(label{name: name}, lower, upper)
	if !vec.Finite(start) {
		m.fail("%v starts at %v", label{name: name}, start)
	}
	s.XNames, s.Start = append(s.XNames, name), append(s.Start, start)
	s.XLower, s.XUpper = append(s.XLower, lower), append(s.XUpper, upper)
	return Expr{model: m, node: m.expressions().Var(j)}
}

// Vars adds one variable for each first guess, all with the same bounds. They
// are called name[0], name[1], and so on.
func (m *Model) Vars(name string, lower, upper float64, start []float64) []Expr {
	vars := make([]Expr, len(start))
	for i, v := range start {
		vars[i] = m.Var(name+"["+strconv.Itoa(i)+"]", lower, upper, v)
	}
	return vars
}

// Param adds a parameter with its first value, which must be finite. It is a constant
// to the solver, so a row with parameters for coefficients is linear. Parameters keep
// the order in which they are added. A name must be unique among them; an empty one
// becomes "p" and the parameter's index.
func (m *Model) Param(name string, value float64) Expr {
	j := len(m.params)
	if name == "" {
		name = "p" + strconv.Itoa(j)
	}
	m.claim(label{name, parameter})
	m.record(checkValue(label{name, parameter}, value))
	m.params, m.paramNames = append(m.params, value), append(m.paramNames, name)
	return Expr{model: m, node: m.expressions().Param(j)}
}

// Params adds one parameter for each value. They are called name[0], name[1], and so on.
func (m *Model) Params(name string, values []float64) []Expr {
	params := make([]Expr, len(values))
	for i, v := range values {
		params[i] = m.Param(name+"["+strconv.Itoa(i)+"]", v)
	}
	return params
}

// Between adds the row lower ≤ e ≤ upper, and returns its index among the rows
// and their multipliers. A name must be unique among the rows; an empty one
// becomes "c" and the index.
func (m *Model) Between(name string, e Expr, lower, upper float64) int {
	s, i := &m.spec, len(m.rows)
	if name == "" {
		name = "c" + strconv.Itoa(i)
	}
	m.declare(label{name, row}, lower, upper)
	node, f := m.adopt(e)
	if f != sound {
		m.fail("%v %v", label{name, row}, f)
	}
	m.rows, s.CNames = append(m.rows, node), append(s.CNames, name)
	s.CLower, s.CUpper = append(s.CLower, lower), append(s.CUpper, upper)
	return i
}

// Equal adds the row e = value, as [Model.Between] does.
func (m *Model) Equal(name string, e Expr, value float64) int {
	return m.Between(name, e, value, value)
}

// AtLeast adds the row e ≥ lower, as [Model.Between] does.
func (m *Model) AtLeast(name string, e Expr, lower float64) int {
	return m.Between(name, e, lower, math.Inf(1))
}

// AtMost adds the row e ≤ upper, as [Model.Between] does.
func (m *Model) AtMost(name string, e Expr, upper float64) int {
	return m.Between(name, e, math.Inf(-1), upper)
}

// Minimize sets the objective, in place of any earlier one.
func (m *Model) Minimize(e Expr) { m.setObjective(e, false) }

// Maximize sets the objective, in place of any earlier one.
func (m *Model) Maximize(e Expr) { m.setObjective(e, true) }

func (m *Model) setObjective(e Expr, maximize bool) {
	node, f := m.adopt(e)
	if f != sound {
		m.fail("the objective %v", f)
	}
	m.objective, m.spec.Maximize = node, maximize
}

// Problem is [Model.Compile] for a model whose data will not change.
func (m *Model) Problem() (nlp.Differentiable, error) {
	p, err := m.Compile()
	if err != nil {
		return nil, err
	}
	return p, nil
}

// Compile returns the model as it stands, or reports the first mistake made in
// building it. The instance is independent of later changes to the model, and of
// other instances.
func (m *Model) Compile() (*Instance, error) {
	if m.err != nil {
		return nil, m.err
	}
	if len(m.spec.Start) == 0 {
		return nil, errors.New("model: there are no variables")
	}
	s := m.spec
	s.Start, s.XLower, s.XUpper = slices.Clone(s.Start), slices.Clone(s.XLower), slices.Clone(s.XUpper)
	s.CLower, s.CUpper = slices.Clone(s.CLower), slices.Clone(s.CUpper)
	s.XScale, s.CScale = padded(s.XScale, len(s.Start)), padded(s.CScale, len(m.rows))
	s.XNames, s.CNames = slices.Clip(s.XNames), slices.Clip(s.CNames)
	p, err := m.graph.Problem(s, m.objective, m.rows, m.params...)
	if err != nil {
		return nil, fmt.Errorf("model: %w", err)
	}
	return &Instance{model: m, problem: p}, nil
}

// declare checks the name and the limits of a new variable or row.
func (m *Model) declare(l label, lower, upper float64) {
	m.claim(l)
	m.record(checkLimits(l, lower, upper))
}

func (m *Model) claim(l label) {
	if m.names == nil {
		m.names = map[label]bool{}
	}
	if m.names[l] {
		m.fail("%v is declared twice", l)
	}
	m.names[l] = true
}

func checkLimits(l label, lower, upper float64) error {
	if !(lower <= upper) || math.IsInf(lower, 1) || math.IsInf(upper, -1) {
		return fmt.Errorf("model: %v has the limits %v and %v, which no number lies between", l, lower, upper)
	}
	return nil
}

func checkValue(l label, value float64) error {
	if !vec.Finite(value) {
		return fmt.Errorf("model: %v has the value %v", l, value)
	}
	return nil
}

func (m *Model) fail(format string, args ...any) { m.record(fmt.Errorf("model: "+format, args...)) }

// record keeps the first mistake.
func (m *Model) record(err error) {
	if m.err == nil {
		m.err = err
	}
}

func (m *Model) expressions() *expr.Graph {
	if m.graph == nil {
		m.graph = expr.NewGraph()
	}
	return m.graph
}

// adopt returns e's node in m's graph, or why it can have none.
func (m *Model) adopt(e Expr) (expr.Node, fault) {
	switch {
	case e.fault != sound:
		return 0, e.fault
	case e.model == nil:
		return m.expressions().Const(e.constant), sound
	case e.model != m:
		return 0, foreign
	}
	return e.node, sound
}
