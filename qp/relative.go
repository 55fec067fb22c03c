package qp

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/halt"
	"github.com/sqpkit/sqpkit/nlp"
)

const (
	// finestRelative is the least tolerance on the relative error. Solvers are accurate
	// in norm, so small terms have fewer digits than the residuals do.
	finestRelative = 1e-7
	// Terms that vanish at a solution are computed as noise. So no sum of terms counts
	// as less than floorShare of its natural unit, times the size of the whole point
	// in those units, taken between leastPoint and 1.
	floorShare, leastPoint = 0.1, 1e-4
	// objectiveShare is the part of its terms below which the objective does not count
	// as smaller, since they may cancel.
	objectiveShare = 1e-3
)

// Grade measures r, as Measure does, and returns the status that its point deserves
// under the settings, which may be nil: Optimal, Acceptable or Stalled.
//
// Optimal needs the residuals within the tolerance. Since a change of units or one
// large cost can make them small anywhere, it also needs each optimality condition
// to hold relative to its own terms, and the duality gap to be small beside the
// objective, unless [Settings.WellScaled] is set. A point that passes only that second
// test is Acceptable, and so is one within a thousand times the tolerance in both.
func (v *Verifier) Grade(r *Result, settings *Settings) nlp.Status {
	o, err := settings.Filled()
	if err != nil {
		return nlp.Stalled
	}
	return v.assess(r, &o).status()
}

// assessment has a point's errors, as multiples of what is allowed. A relative error
// that is within it may be overstated.
type assessment struct {
	residual, relative float64
	accurate           bool // it is feasible, and its relative error was found within the tolerance
}

func (a assessment) miss() float64 { return max(a.residual, a.relative) }

func (a assessment) status() nlp.Status {
	if a.accurate && a.residual > 1 {
		return nlp.Acceptable
	}
	return halt.Grade(a.miss(), 1, halt.Acceptable)
}

// assess measures r under settings that have been filled.
func (v *Verifier) assess(r *Result, settings *Settings) assessment {
	v.Measure(r)
	a := assessment{residual: r.Residuals.Max() / settings.Tolerance}
	if settings.WellScaled || math.IsInf(a.residual, 1) {
		return a
	}
	tol, t := max(settings.Tolerance, finestRelative), &v.terms
	if u := &v.units; t.primal == nil && u.current { // the fit is done with its workspace
		t.primal, t.dual, u.limit, u.sum = u.limit, u.sum, nil, nil
	}
	t.sum(v.p, r)
	// The natural units cost several passes, and many points pass without them.
	if a.relative = v.relativeError(r) / tol; !(a.relative <= 1) {
		v.units.update(v.p, &v.limits)
		t.raise(&v.units, r)
		a.relative = v.relativeError(r) / tol
	}
	if math.IsNaN(a.relative) {
		a.relative = math.Inf(1)
	}
	a.accurate = a.relative <= 1 && r.Residuals.Primal <= halt.Acceptable*settings.Tolerance && settings.Tolerance >= finestRelative
	return a
}

// terms has the sums of the magnitudes of the terms in each optimality condition.
type terms struct {
	primal    []float64 // of each variable, and then of each row's value
	dual      []float64 // of each variable's stationarity condition
	objective float64
	scratch   []float64
}

// sum sets the terms at r.
func (t *terms) sum(p *Problem, r *Result) {
	n, m := p.Dims()
	t.primal, t.dual = vec.Resize(t.primal, n+m), vec.Zeros(t.dual, n)
	if p.H != nil {
		t.product(t.dual, p.H, r.X)
	}
	for j, d := range p.Diagonal {
		t.dual[j] += d * math.Abs(r.X[j])
	}
	t.objective = 0
	for j, x := range r.X {
		t.primal[j] = math.Abs(x)
		t.dual[j] += math.Abs(p.G[j])
		t.objective += t.dual[j] * t.primal[j]
	}
	t.objective = math.Abs(r.Objective) + objectiveShare*t.objective
	if m == 0 {
		return
	}
	t.product(t.primal[n:], p.A, r.X)
	a := nlp.EntriesOf(p.A)
	if a == nil {
		t.scratch = vec.Resize(t.scratch, n+m)
		p.A.MulTrans(t.scratch[:n], scramble(t.scratch[n:], r.Y, 0))
		for j, v := range t.scratch[:n] {
			t.dual[j] += math.Abs(v)
		}
		return
	}
	for i, y := range r.Y {
		if y != 0 {
			cols, values := a.Row(i)
			for k, j := range cols {
				t.dual[j] += math.Abs(values[k] * y)
			}
		}
	}
}

// product stores |op|·|x| in dst. Without entries, a scrambled product stands in.
func (t *terms) product(dst []float64, op nlp.Operator, x []float64) {
	a := nlp.EntriesOf(op)
	if a == nil {
		t.scratch = vec.Resize(t.scratch, len(x))
		op.Mul(dst, scramble(t.scratch, x, 0))
		for i, v := range dst {
			dst[i] = math.Abs(v)
		}
		return
	}
	for i := range dst {
		sum := 0.0
		cols, values := a.Row(i)
		for k, j := range cols {
			sum += math.Abs(values[k] * x[j])
		}
		dst[i] = sum
	}
}

// raise lifts the terms to their floors. A variable that its bound holds says nothing
// of the size of the others' multipliers.
func (t *terms) raise(u *naturalUnits, r *Result) {
	primal, dual := leastPoint, leastPoint
	for j, terms := range t.dual {
		primal = max(primal, t.primal[j]/u.size[j])
		if 2*math.Abs(r.Z[j]) <= terms {
			dual = max(dual, terms*u.size[j]/u.objective)
		}
	}
	primal, dual = floorShare*min(primal, 1), floorShare*min(dual, 1)*u.objective
	for k, size := range u.size {
		t.primal[k] += primal * size
	}
	for j := range t.dual {
		t.dual[j] += dual / u.size[j]
	}
	t.objective += max(primal*dual, floorShare*leastPoint*u.objective)
}

// relativeError returns the largest error of the point that has just been measured,
// each relative to its terms.
func (v *Verifier) relativeError(r *Result) float64 {
	var e errorTally
	t, l, n := &v.terms, &v.limits, len(r.X)
	for j, x := range r.X {
		residual := math.Abs(v.gradient[j] - v.aty[j] - r.Z[j])
		e.note(residual, t.dual[j])
		e.gap += residual * math.Abs(x)
		if slack := e.limit(x, l.XLower[j], l.XUpper[j], r.Z[j], t.primal[j]); slack > 0 {
			e.note(math.Abs(r.Z[j])*slack, t.dual[j]*t.primal[j])
		}
	}
	a := nlp.EntriesOf(v.p.A)
	for i, y := range r.Y {
		size, product := t.primal[n+i], 0.0
		if v.p.soft(i) {
			size, product = v.softRow(i, y, size)
			e.gap += product
		}
		if product += math.Abs(y) * e.limit(v.c[i], l.CLower[i], l.CUpper[i], y, size); product > 0 && a != nil {
			// A multiplier is as large as it is in the condition where it matters most.
			cols, values := a.Row(i)
			for k, j := range cols {
				e.note(product*math.Abs(values[k]), t.dual[j]*size)
			}
		}
	}
	e.note(e.gap, t.objective)
	return e.worst
}

// softRow returns the size of soft row i with its elastic variable, and that
// variable's part of the duality gap.
func (v *Verifier) softRow(i int, y, terms float64) (size, gap float64) {
	rho, elastic := v.p.Penalty[i], v.elastic[i]
	if size = terms + math.Abs(elastic); v.p.Norm == L2 {
		return size, 0
	}
	wrong := max(0, math.Abs(math.Copysign(rho, elastic)-y)-rounding*rho)
	return size, wrong*max(0, math.Abs(elastic)-rounding*size) + max(0, math.Abs(y)-rho-rounding*rho)*size
}

// errorTally keeps the largest relative error, and sums the duality gap.
type errorTally struct{ worst, gap float64 }

func (e *errorTally) note(err, size float64) {
	if err != 0 && !(err <= e.worst*size) {
		e.worst = max(e.worst, err/size)
	}
}

// limit notes the violation of a value of the given size, and its part of the gap. It
// returns the slack, up to that size, of the limit that the multiplier w names.
func (e *errorTally) limit(value, lower, upper, w, size float64) (slack float64) {
	if value < lower || value > upper {
		nearest := vec.Clamp(value, lower, upper)
		e.note(math.Abs(value-nearest), size+math.Abs(nearest))
	}
	if w == 0 {
		return 0
	}
	distance := math.Abs(value - named(w, lower, upper))
	if size == 0 && distance > 0 { // only the natural units can tell whether w matters
		e.worst = math.Inf(1)
	}
	slack = min(distance, size)
	e.gap += math.Abs(w) * slack
	if value < lower || value > upper {
		return 0
	}
	return slack
}
