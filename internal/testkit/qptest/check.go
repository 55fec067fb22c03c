package qptest

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

// Check returns an error unless r has the case's status, passes [Verify], and
// reaches the known minimum to within ten times tol.
func (c *Case) Check(r *qp.Result, tol float64) error {
	if r.Status != c.Status {
		return fmt.Errorf("%s: %v after %d iterations, want %v", c.Name, r.Status, r.Iterations, c.Status)
	}
	if err := Verify(c.Problem, r, tol); err != nil {
		return fmt.Errorf("%s: %w", c.Name, err)
	}
	if r.Status == nlp.Optimal && c.Curvature != Indefinite && !near(r.Objective, c.Objective, 10*tol) {
		return fmt.Errorf("%s: objective %.12g, want %.12g", c.Name, r.Objective, c.Objective)
	}
	return nil
}

// Verify returns an error unless r proves its status: Optimal by the
// first-order conditions, Infeasible by its certificate, Unbounded by its ray.
func Verify(p *qp.Problem, r *qp.Result, tol float64) error {
	l, err := p.Limits()
	if err != nil {
		return err
	}
	// Rows and bounds are treated alike: v = (x, Ax) lies within (lower, upper).
	k := checker{p, slices.Concat(l.XLower, l.CLower), slices.Concat(l.XUpper, l.CUpper), tol}
	switch r.Status {
	case nlp.Optimal:
		return errors.Join(k.feasible(r.X), k.stationary(r), k.workingSet(r))
	case nlp.Infeasible:
		return k.certificate(r.Certificate)
	case nlp.Unbounded:
		return errors.Join(k.feasible(r.X), k.ray(r.X, r.Ray))
	}
	return fmt.Errorf("%v after %d iterations", r.Status, r.Iterations)
}

type checker struct {
	p            *qp.Problem
	lower, upper []float64
	tol          float64
}

func (k checker) values(x []float64) []float64 {
	return slices.Concat(x, product(k.p.A, x, len(k.lower)-len(x)))
}

// penalty returns the penalty of limit i, which is infinite if it is hard.
func (k checker) penalty(i int) float64 {
	if i < len(k.p.G) || k.p.Penalty == nil {
		return math.Inf(1)
	}
	return k.p.Penalty[i-len(k.p.G)]
}

func (k checker) feasible(x []float64) error {
	for i, v := range k.values(x) {
		if math.IsInf(k.penalty(i), 1) && !near(v, min(max(v, k.lower[i]), k.upper[i]), k.tol) {
			return fmt.Errorf("limit %d: %g is outside [%g, %g]", i, v, k.lower[i], k.upper[i])
		}
	}
	return nil
}

func (k checker) stationary(r *qp.Result) error {
	if want := objective(k.p, r.X); !near(r.Objective, want, k.tol) {
		return fmt.Errorf("objective is %g, but x gives %g", r.Objective, want)
	}
	residual := curve(k.p, r.X)
	floats.Add(residual, k.p.G)
	scale := max(1, normInf(residual))
	values, weights := k.values(r.X), slices.Concat(r.Z, r.Y)
	for i, v := range values {
		if !math.IsInf(k.penalty(i), 1) && (v < k.lower[i] || v > k.upper[i]) {
			scale = max(scale, math.Abs(weights[i]))
		}
	}
	floats.Sub(residual, k.transposed(r.Y))
	floats.Sub(residual, r.Z)
	if d := normInf(residual); !(d <= k.tol*scale) {
		return fmt.Errorf("dual residual %g", d/scale)
	}
	for i, v := range values {
		if !k.complementary(i, v, weights[i], scale) {
			return fmt.Errorf("limit %d: multiplier %g at %g in [%g, %g]", i, weights[i], v, k.lower[i], k.upper[i])
		}
	}
	return nil
}

// complementary reports whether w can be limit i's multiplier at the value v.
func (k checker) complementary(i int, v, w, scale float64) bool {
	lo, hi, rho := k.lower[i], k.upper[i], k.penalty(i)
	small := func(w, d, limit float64) bool {
		return math.Abs(w)*min(1, d) <= k.tol*scale || !math.IsInf(limit, 0) && d <= k.tol*max(1, math.Abs(limit))
	}
	switch {
	case math.IsInf(rho, 1):
	case k.p.Norm == qp.L2:
		if v += w / rho; !near(v, min(max(v, lo), hi), k.tol) {
			return false
		}
	case math.Abs(w) > rho+k.tol*scale, v < lo && !small(rho-w, lo-v, lo), v > hi && !small(rho+w, v-hi, hi):
		return false
	}
	return w == 0 || w > 0 && small(w, v-lo, lo) || w < 0 && small(w, hi-v, hi)
}

// workingSet checks that an exact working set is held, and carries every
// multiplier but those of soft rows.
func (k checker) workingSet(r *qp.Result) error {
	sides, weights := slices.Concat(r.Working.X, r.Working.C), slices.Concat(r.Z, r.Y)
	if len(sides) != len(k.lower) {
		return fmt.Errorf("working set has %d entries, want %d", len(sides), len(k.lower))
	}
	for i, v := range k.values(r.X) {
		if !r.Exact || !math.IsInf(k.penalty(i), 1) {
			continue
		}
		if sides[i] == qp.Lower && !near(k.lower[i], v, k.tol) || sides[i] == qp.Upper && !near(k.upper[i], v, k.tol) ||
			sides[i] == qp.Free && math.Abs(weights[i]) > k.tol*max(1, normInf(weights)) {
			return fmt.Errorf("limit %d: side %d with multiplier %g at %g in [%g, %g]", i, sides[i], weights[i], v, k.lower[i], k.upper[i])
		}
	}
	return nil
}

func (k checker) certificate(y []float64) error {
	if len(y) != len(k.lower)-len(k.p.G) {
		return fmt.Errorf("certificate has length %d", len(y))
	}
	z := k.transposed(y)
	floats.Scale(-1, z)
	sum := 0.0
	for i, w := range slices.Concat(z, y) {
		limit := k.upper[i]
		if w > 0 {
			limit = k.lower[i]
		}
		switch {
		case w == 0 || i < len(z) && math.IsInf(limit, 0) && math.Abs(w) <= 1e-7*normInf(y):
		case !math.IsInf(k.penalty(i), 1):
			return fmt.Errorf("certificate uses the soft row %d", i-len(z))
		default:
			sum += w * limit
		}
	}
	if !(sum > 0) {
		return fmt.Errorf("certificate proves nothing: its limits sum to %g", sum)
	}
	return nil
}

func (k checker) ray(x, d []float64) error {
	if len(d) != len(x) {
		return fmt.Errorf("ray has length %d", len(d))
	}
	length := normInf(d)
	for i, v := range k.values(d) {
		stopped := v > 1e-7*length && !math.IsInf(k.upper[i], 1) || v < -1e-7*length && !math.IsInf(k.lower[i], -1)
		if stopped && math.IsInf(k.penalty(i), 1) {
			return fmt.Errorf("limit %d stops the ray", i)
		}
	}
	at := func(t float64) float64 {
		return objective(k.p, floats.AddScaledTo(make([]float64, len(x)), x, t*max(1, normInf(x))/length, d))
	}
	if !(at(1e4) < at(1e3)) {
		return errors.New("the objective does not fall along the ray")
	}
	return nil
}

func (k checker) transposed(y []float64) []float64 {
	aty := make([]float64, len(k.p.G))
	if len(y) > 0 {
		k.p.A.MulTrans(aty, y)
	}
	return aty
}

func objective(p *qp.Problem, x []float64) float64 {
	f := floats.Dot(x, curve(p, x))/2 + floats.Dot(x, p.G)
	l, _ := p.Limits() // the callers have checked p
	for i, c := range product(p.A, x, len(p.Penalty)) {
		v := max(0, l.CLower[i]-c, c-l.CUpper[i])
		if p.Norm == qp.L2 {
			v *= v / 2
		}
		if !math.IsInf(p.Penalty[i], 1) {
			f += p.Penalty[i] * v
		}
	}
	return f
}

// curve returns (H + Diagonal)·x.
func curve(p *qp.Problem, x []float64) []float64 {
	hx := product(p.H, x, len(x))
	for j, d := range p.Diagonal {
		hx[j] += d * x[j]
	}
	return hx
}

func product(op nlp.Operator, v []float64, rows int) []float64 {
	dst := make([]float64, rows)
	if op != nil && rows > 0 {
		op.Mul(dst, v)
	}
	return dst
}

func normInf(v []float64) float64 { return floats.Norm(v, math.Inf(1)) }

// near reports whether v is within tol of want, relative to max(1, |want|).
func near(v, want, tol float64) bool { return math.Abs(v-want) <= tol*max(1, math.Abs(want)) }
