package nlp

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/internal/check/guard"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
)

// CheckSettings control [CheckDerivatives]. The zero value gives the defaults.
type CheckSettings struct {
	// X is the point. The default is the start, shifted by about 1% in each
	// variable, since wrong terms often vanish at a round start. Either is then
	// moved into the bounds.
	X []float64
	// Tolerance is the largest [Mismatch.Error] that passes. The default is 1e-5.
	Tolerance float64
	// MaxVariables limits the work: of more variables, a sample of this size is
	// checked. The default is 1,000.
	MaxVariables int

	_ struct{} // literals must name their fields, so that more can be added
}

// CheckDerivatives compares the derivatives that p gives with finite
// differences. It uses matrices through their products only, and stays inside
// the bounds. Nil settings mean the defaults. An error means that p is malformed
// or cannot be evaluated at the point; wrong derivatives are in the report.
func CheckDerivatives(p Problem, settings *CheckSettings) (*CheckReport, error) {
	c, err := newChecker(p, settings)
	if err != nil {
		return nil, err
	}
	for _, check := range []func() error{c.gradient, c.jacobian, c.hessian} {
		if err := check(); err != nil && !errors.Is(err, errors.ErrUnsupported) {
			return nil, fmt.Errorf("nlp: checking derivatives: %w", err)
		}
	}
	for k := range c.report.Worst {
		c.report.Worst[k].Name = c.name(c.report.Worst[k])
	}
	return &c.report, nil
}

type checker struct {
	problem   Problem
	spec      Spec
	limits    Limits
	tolerance float64
	x, w      []float64
	columns   []int
	report    CheckReport
}

func newChecker(p Problem, settings *CheckSettings) (*checker, error) {
	if guard.Nil(p) {
		return nil, errors.New("nlp: the problem is nil")
	}
	s := *cmp.Or(settings, new(CheckSettings))
	c := &checker{problem: p, spec: p.Spec(), tolerance: cmp.Or(s.Tolerance, 1e-5)}
	n, m := c.spec.Dims()
	var err error
	switch c.limits, err = c.spec.Limits(); {
	case err != nil:
		return nil, err
	case s.X != nil && (len(s.X) != n || defined(s.X) != nil):
		return nil, fmt.Errorf("nlp: CheckSettings.X must hold %d finite numbers", n)
	case !(s.Tolerance >= 0) || s.MaxVariables < 0:
		return nil, errors.New("nlp: CheckSettings.Tolerance and MaxVariables must not be negative")
	}
	random := rand.New(rand.NewPCG(1, 2)) // seeded, so that reports repeat
	for j, x := range c.spec.Start {
		lo, hi := c.limits.XLower[j], c.limits.XUpper[j]
		if s.X != nil {
			x = s.X[j]
		} else {
			x = nudge(vec.Clamp(x, lo, hi), lo, hi, 0.005+0.01*random.Float64())
		}
		c.x = append(c.x, vec.Clamp(x, lo, hi))
		if lo < hi {
			c.columns = append(c.columns, j)
		}
	}
	for range m {
		c.w = append(c.w, 0.5+random.Float64())
	}
	if most := cmp.Or(s.MaxVariables, 1000); len(c.columns) > most {
		random.Shuffle(len(c.columns), func(a, b int) { c.columns[a], c.columns[b] = c.columns[b], c.columns[a] })
		c.columns = c.columns[:most]
	}
	c.report.Variables = len(c.columns)
	return c, nil
}

// nudge moves x by a share of its size, towards the farther bound.
func nudge(x, lo, hi, share float64) float64 {
	step := share * min(cmp.Or(math.Abs(x), 1), hi-lo)
	if x-lo > hi-x {
		return x - step
	}
	return x + step
}

func (c *checker) gradient() error {
	given, ok := c.problem.(Gradienter)
	if !ok {
		return errors.ErrUnsupported
	}
	g := make([]float64, len(c.x))
	if err := given.Gradient(g, c.x); err != nil {
		return err
	}
	return c.compare(Gradient, objectiveOf(c.problem), 1, func(dst []float64, j int) { dst[0] = g[j] })
}

func (c *checker) jacobian() error {
	m := len(c.w)
	if m == 0 || !c.givesJacobian() && patternOf(c.problem) == nil {
		return errors.ErrUnsupported
	}
	jacobian, err := Complete(c.problem).Jacobian(c.x)
	if err == nil {
		err = wellFormed(Jacobian, jacobian, m, len(c.x))
	}
	if err != nil {
		return err
	}
	transposed, column := make([]float64, len(c.x)), columnsOf(jacobian, len(c.x))
	jacobian.MulTrans(transposed, c.w)
	err = c.compare(Jacobian, c.problem.Constraints, m, func(dst []float64, j int) {
		column(dst, j)
		if defined(dst) == nil {
			c.judge(Mismatch{Derivative: JacobianTranspose, Col: j, Given: transposed[j], Estimate: floats.Dot(dst, c.w)}, roundoff*floats.Norm(dst, 1))
		}
	})
	c.report.Checked = append(c.report.Checked, JacobianTranspose)
	return err
}

func (c *checker) givesJacobian() bool {
	given, ok := c.problem.(Jacobianer)
	if ok {
		_, err := given.Jacobian(c.x)
		return !errors.Is(err, errors.ErrUnsupported)
	}
	return false
}

// hessian differences the Lagrangian's gradient. It runs last, because the
// first derivatives that it calls for overwrite the problem's Jacobian.
func (c *checker) hessian() error {
	const sigma = 0.75 // not 1, so that a problem that ignores it is caught
	p, n := Complete(c.problem), len(c.x)
	hessian, err := p.Hessian(c.x, sigma, c.w)
	if err == nil {
		err = wellFormed(Hessian, hessian, n, n)
	}
	if err != nil {
		return err
	}
	jtw := make([]float64, n)
	return c.compare(Hessian, func(dst, x []float64) error {
		if err := p.Gradient(dst, x); err != nil {
			return err
		}
		if len(c.w) > 0 {
			jacobian, err := p.Jacobian(x)
			if err != nil {
				return err
			}
			jacobian.MulTrans(jtw, c.w)
		}
		floats.AddScaledTo(dst, jtw, sigma, dst)
		return nil
	}, n, columnsOf(hessian, n))
}

func wellFormed(d Derivative, op Operator, rows, cols int) error {
	if a, isSparse := op.(*Sparse); op == nil || isSparse && a == nil {
		return fmt.Errorf("the %v is nil", d)
	}
	if a := EntriesOf(op); a != nil {
		if err := a.Check(rows, cols); err != nil {
			return fmt.Errorf("the %v: %w", d, err)
		}
	}
	return nil
}

func columnsOf(op Operator, n int) func(dst []float64, j int) {
	unit := make([]float64, n)
	return func(dst []float64, j int) {
		unit[j] = 1
		op.Mul(dst, unit)
		unit[j] = 0
	}
}

func (c *checker) name(m Mismatch) string {
	label := func(names []string, letter string, i int) string {
		if len(names) > 0 {
			return names[i]
		}
		return fmt.Sprintf("%s%d", letter, i)
	}
	entry := label(c.spec.XNames, "x", m.Col)
	switch m.Derivative {
	case Jacobian:
		entry = label(c.spec.CNames, "c", m.Row) + ", " + entry
	case Hessian:
		entry = label(c.spec.XNames, "x", m.Row) + ", " + entry
	}
	return fmt.Sprintf("%v[%s]", m.Derivative, entry)
}

// roundoff is the relative error that a computed function value is allowed.
const roundoff = 1e-14

// compare checks the columns of a derivative against differences of f, which
// has m values. No one step suits every function, so an entry passes if any of
// three steps confirms it.
func (c *checker) compare(d Derivative, f vectorFunc, m int, column func(dst []float64, j int)) error {
	p := newProber(f, m, c.limits)
	copy(p.point, c.x)
	if err := cmp.Or(f(p.base, c.x), defined(p.base)); err != nil {
		return err
	}
	given, best := make([]float64, m), make([]Mismatch, m)
	for _, j := range c.columns {
		column(given, j)
		for k, step := range [...]float64{relativeStep, relativeStep * 100, relativeStep / 100} {
			if err := p.probeColumn(j, step); err != nil {
				return err
			}
			if c.keepBest(best, given, &p, j, k == 0) {
				break
			}
		}
		for _, entry := range best {
			if entry.Derivative = d; d != Hessian || c.limits.XLower[entry.Row] < c.limits.XUpper[entry.Row] {
				c.record(entry)
			}
		}
	}
	c.report.Checked = append(c.report.Checked, d)
	return nil
}

// keepBest keeps each entry's closest estimate, and reports whether all pass.
func (c *checker) keepBest(best []Mismatch, given []float64, p *prober, j int, first bool) (pass bool) {
	pass = true
	h := math.Abs(p.stencils[j][0] - p.point[j])
	for i := range given {
		entry := Mismatch{Row: i, Col: j, Given: given[i], Estimate: p.slope(i, j)}
		entry.Error = entry.excess(roundoff * math.Abs(p.base[i]) / h)
		// An entry may pass with a later step. One that fails is reported with the first estimate.
		if first || entry.Error <= c.tolerance {
			best[i] = entry
		}
		pass = pass && best[i].Error <= c.tolerance
	}
	return pass
}

// excess is the relative error that noise in the estimate cannot explain.
func (m Mismatch) excess(noise float64) float64 {
	if m.Given-m.Given != 0 {
		return math.Inf(1)
	}
	if gap := math.Abs(m.Given - m.Estimate); gap > noise {
		return (gap - noise) / max(1, math.Abs(m.Given), math.Abs(m.Estimate))
	}
	return 0
}

func (c *checker) judge(m Mismatch, noise float64) {
	m.Error = m.excess(noise)
	c.record(m)
}

func (c *checker) record(m Mismatch) {
	const most = 20
	if m.Error <= c.tolerance {
		return
	}
	c.report.Failures++
	worst := c.report.Worst
	at := len(worst)
	for at > 0 && worst[at-1].Error < m.Error {
		at--
	}
	c.report.Worst = slices.Insert(worst, at, m)[:min(len(worst)+1, most)]
}
