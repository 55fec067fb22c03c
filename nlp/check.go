package nlp

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/internal/check/callback"
	"github.com/sqpkit/sqpkit/internal/check/guard"
	"github.com/sqpkit/sqpkit/internal/linalg/difference"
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
	problem   *watched
	spec      Spec
	limits    Limits
	tolerance float64
	scales    []float64
	x, w      []float64
	columns   []int
	report    CheckReport
}

func newChecker(p Problem, settings *CheckSettings) (*checker, error) {
	if guard.Nil(p) {
		return nil, errors.New("nlp: the problem is nil")
	}
	if err := callback.Signatures[Gradienter, Jacobianer, Hessianer](p); err != nil {
		return nil, err
	}
	s := *cmp.Or(settings, new(CheckSettings))
	c := &checker{problem: &watched{Problem: p}, spec: p.Spec(), tolerance: cmp.Or(s.Tolerance, 1e-5)}
	n, m := c.spec.Dims()
	var err error
	switch c.limits, err = c.spec.Limits(); {
	case err != nil:
		return nil, err
	case s.X != nil && (len(s.X) != n || vec.FirstNonFinite(s.X) >= 0):
		return nil, fmt.Errorf("nlp: CheckSettings.X must hold %d finite numbers", n)
	case !(s.Tolerance >= 0) || s.MaxVariables < 0:
		return nil, errors.New("nlp: CheckSettings.Tolerance and MaxVariables must not be negative")
	}
	c.scales = make([]float64, n)
	difference.Scales(c.scales, c.spec.XScale, c.spec.Start, c.limits.XLower, c.limits.XUpper)
	random := rand.New(rand.NewPCG(1, 2)) // seeded, so that reports repeat
	for j, x := range c.spec.Start {
		lo, hi := c.limits.XLower[j], c.limits.XUpper[j]
		if s.X != nil {
			x = s.X[j]
		} else {
			x = nudge(vec.Clamp(x, lo, hi), lo, hi, c.scales[j], 0.005+0.01*random.Float64())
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
	c.report.Variables, c.report.total = len(c.columns), n
	return c, nil
}

// nudge moves x by a share of its size, towards the farther bound.
func nudge(x, lo, hi, scale, share float64) float64 {
	step := share * min(cmp.Or(math.Abs(x), scale), hi-lo)
	if x-lo > hi-x {
		return x - step
	}
	return x + step
}

func (c *checker) gradient() error {
	g := make([]float64, len(c.x))
	if err := c.problem.Gradient(g, c.x); err != nil {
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
		if vec.FirstNonFinite(dst) < 0 {
			c.judge(Mismatch{Derivative: JacobianTranspose, Col: j, Given: transposed[j], Estimate: floats.Dot(dst, c.w)}, roundoff*floats.Norm(dst, 1))
		}
	})
	c.report.Checked = append(c.report.Checked, JacobianTranspose)
	return err
}

func (c *checker) givesJacobian() bool {
	_, err := c.problem.Jacobian(c.x)
	return !errors.Is(err, errors.ErrUnsupported)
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
// has m values.
func (c *checker) compare(d Derivative, f difference.Func, m int, column func(dst []float64, j int)) error {
	line, err := difference.NewLine(f, m, c.x)
	if err != nil {
		return err
	}
	given, best := make([]float64, m), make([]Mismatch, m)
	for _, j := range c.columns {
		if err := line.Along(j, c.scales[j], c.limits.XLower[j], c.limits.XUpper[j]); err != nil {
			return err
		}
		column(given, j)
		if err := c.compareColumn(best, given, line, j); err != nil {
			return err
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

// compareColumn stores in best how the given column j compares with differences
// along its line. No one step suits every function, so an entry also passes if a
// longer or a shorter step confirms it. One that fails keeps its first estimate.
func (c *checker) compareColumn(best []Mismatch, given []float64, line *difference.Line, j int) error {
	against := func(i int, s difference.Slope) Mismatch {
		entry := Mismatch{Row: i, Col: j, Given: given[i], Estimate: s.Value}
		entry.Error = c.excess(entry, roundoff*s.Sensitivity)
		return entry
	}
	for i := range best {
		best[i] = against(i, line.Best(i))
	}
	for _, longer := range [...]bool{true, false} {
		failed := slices.IndexFunc(best, func(m Mismatch) bool { return m.Error > c.tolerance })
		if failed < 0 {
			break
		}
		if err := line.Retry(failed, longer); errors.Is(err, ErrUndefined) {
			continue
		} else if err != nil {
			return err
		}
		for i := range best {
			if entry := against(i, line.Retried(i)); entry.Error <= c.tolerance {
				best[i] = entry
			}
		}
	}
	return nil
}

// excess is the relative error that noise in the estimate cannot explain.
func (c *checker) excess(m Mismatch, noise float64) float64 {
	if m.Given-m.Given != 0 {
		return math.Inf(1)
	}
	if gap := math.Abs(m.Given - m.Estimate); gap > noise {
		// A large variable has small slopes, and they matter.
		least := 1 / max(1, c.scales[m.Col], math.Abs(c.x[m.Col]))
		return (gap - noise) / max(least, math.Abs(m.Given), math.Abs(m.Estimate))
	}
	return 0
}

func (c *checker) judge(m Mismatch, noise float64) {
	m.Error = c.excess(m, noise)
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
