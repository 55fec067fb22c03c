package ocp

import (
	"errors"
	"fmt"
	"slices"

	"github.com/sqpkit/sqpkit/internal/check/claim"
	"github.com/sqpkit/sqpkit/internal/linalg/smallmat"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
)

// inUse refuses a second solve while one is running.
type inUse = claim.Flag //nolint:unused // package claim calls its promoted method

var _ claim.Flagged = (*Problem)(nil)

// Problem is the nonlinear program of a [Model]. It implements [nlp.Problem]
// with all derivatives, and serves one solve at a time.
//
// Its variables are x₀, u₀, x₁, u₁, …, x_N. Its rows are each stage's dynamics
// and path constraints, and then the terminal and boundary constraints. Constant
// states follow the model's own: T if it is free, and a copy of x₀ if there is a
// Boundary constraint. [Problem.Trajectory] reads a solution.
type Problem struct {
	inUse  //nolint:unused // as above
	model  Model
	layout layout
	spec   nlp.Spec
	crew   *crew
	moves  bool // the dynamics have been seen to fill their destination

	// One integration gives both the objective and the rows, and another both
	// their derivatives, so the rows' part waits here to be asked for.
	valuesAt, slopesAt []float64
	costs, rows        []float64
	gradient           []float64
	spare              *smallmat.Matrix

	task task

	jacobian *jacobian
	hessian  *hessian
}

// task is what the crew is to evaluate in each stage.
type task struct {
	values, slopes, curvature bool
	x, w                      []float64
	sigma                     float64
}

// New checks a model and discretises it.
func New(model Model) (*Problem, error) {
	m, err := model.checked()
	if err != nil {
		return nil, err
	}
	l := layout{stages: m.Stages, nx: m.States, nu: m.Controls, path: m.Path.len(), terminal: m.Terminal.len() + m.Boundary.len()}
	if m.freeTime() {
		l.nx++
	}
	if m.Boundary.Value != nil {
		l.nx += m.States
	}
	p := &Problem{model: m, layout: l, jacobian: newJacobian(l)}
	p.crew = newCrew(&m, &l, p.evaluateStage)
	n, rows := l.dims()
	p.costs, p.rows, p.gradient = make([]float64, m.Stages+1), make([]float64, rows), make([]float64, n)
	p.spare = smallmat.New(rows, l.nz())
	for k := range m.Stages {
		first, _ := l.rows(k)
		for j := m.States; j < l.nx; j++ {
			p.spare.Set(first+j, p.source(k, j), 1)
		}
	}
	copy(p.jacobian.blocks.Data, p.spare.Data)
	p.setLimits()
	if err := p.setStart(); err != nil {
		return nil, err
	}
	return p, nil
}

// source returns the variable of stage k whose value the constant state j has in
// the next stage.
func (p *Problem) source(k, j int) int {
	if copied := j - (p.layout.nx - p.model.States); k == 0 && p.model.Boundary.Value != nil && copied >= 0 {
		return copied
	}
	return j
}

// Spec implements [nlp.Problem].
func (p *Problem) Spec() nlp.Spec {
	// A solve begins here, and the model's functions may have new parameters.
	p.valuesAt, p.slopesAt = p.valuesAt[:0], p.slopesAt[:0]
	return p.spec
}

// stage returns the parts of a vector of variables and of one of rows that
// belong to stage k.
func (p *Problem) stage(k int, variables, rows []float64) (z, c []float64) {
	first, width := p.layout.variables(k)
	firstRow, count := p.layout.rows(k)
	return variables[first:][:width], rows[firstRow:][:count]
}

// Objective implements [nlp.Problem].
func (p *Problem) Objective(x []float64) (float64, error) {
	if err := p.checkLength(x); err != nil {
		return 0, err
	}
	if err := p.checkDynamics(x); err != nil {
		return 0, err
	}
	p.valuesAt = append(p.valuesAt[:0], x...)
	err := p.evaluate(task{values: true, x: x})
	return p.cost(), err
}

// cost returns the objective where values were last evaluated.
func (p *Problem) cost() (sum float64) {
	for _, cost := range p.costs {
		sum += cost
	}
	return sum
}

// Constraints implements [nlp.Problem].
func (p *Problem) Constraints(dst, x []float64) (err error) {
	if len(x) == 0 || !slices.Equal(x, p.valuesAt) {
		_, err = p.Objective(x)
	}
	p.valuesAt = p.valuesAt[:0]
	copy(dst, p.rows)
	return err
}

// Gradient implements [nlp.Gradienter].
func (p *Problem) Gradient(dst, x []float64) error {
	if err := p.checkLength(x); err != nil {
		return err
	}
	p.slopesAt = p.slopesAt[:0]
	err := p.evaluate(task{slopes: true, x: x})
	if err == nil {
		p.slopesAt = append(p.slopesAt, x...)
		copy(dst, p.gradient)
	}
	return err
}

// Jacobian implements [nlp.Jacobianer].
func (p *Problem) Jacobian(x []float64) (nlp.Matrix, error) {
	if len(x) == 0 || !slices.Equal(x, p.slopesAt) {
		if err := p.Gradient(nil, x); err != nil {
			return nil, err
		}
	}
	return p.publishJacobian(), nil
}

// publishJacobian makes the last slopes those of the operator.
func (p *Problem) publishJacobian() *jacobian {
	p.slopesAt, p.jacobian.listed = p.slopesAt[:0], false
	p.jacobian.blocks, *p.spare = *p.spare, p.jacobian.blocks
	return p.jacobian
}

// Hessian implements [nlp.Hessianer].
func (p *Problem) Hessian(x []float64, sigma float64, w []float64) (nlp.Operator, error) {
	if err := p.checkLength(x); err != nil {
		return nil, err
	}
	if len(w) != len(p.rows) {
		return nil, fmt.Errorf("ocp: there are %d weights for %d rows", len(w), len(p.rows))
	}
	err := p.evaluate(task{curvature: true, x: x, sigma: sigma, w: w})
	return p.hessian, err
}

// evaluate has the crew do a task in all stages.
func (p *Problem) evaluate(t task) error {
	if t.curvature {
		if p.hessian == nil {
			p.hessian = newHessian(p.layout)
		}
		p.hessian.listed = false
	}
	p.task = t
	return p.crew.run()
}

func (p *Problem) evaluateStage(w *worker, k int) error {
	t := &p.task
	z, c := p.stage(k, t.x, p.rows)
	if t.values {
		p.costs[k] = w.values(c, k, z)
		for j := range p.layout.links(k) {
			if j >= p.model.States {
				c[j] = z[p.source(k, j)]
			}
			c[j] -= t.x[(k+1)*len(z)+j]
		}
	}
	if t.slopes {
		gradient, _ := p.stage(k, p.gradient, p.rows)
		jacobian := p.spare.Slice(p.layout.rows(k))
		if err := w.slopes(&jacobian, gradient, k, z); err != nil {
			return err
		}
	}
	if !t.curvature {
		return nil
	}
	_, weights := p.stage(k, t.x, t.w)
	h := p.hessian.stage(k)
	err := w.curvature(&h, k, z, t.sigma, weights, t.slopes)
	// A function can have a slope but no curvature on the edge of its domain.
	// Any finite model will do there.
	if values := h.Data[:h.Rows*h.Stride]; errors.Is(err, nlp.ErrUndefined) || err == nil && vec.FirstNonFinite(values) >= 0 {
		clear(values)
		return nil
	}
	return err
}

func (p *Problem) checkLength(x []float64) error {
	if len(x) != len(p.gradient) {
		return fmt.Errorf("ocp: the point has %d variables, want %d", len(x), len(p.gradient))
	}
	return nil
}
