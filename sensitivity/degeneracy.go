package sensitivity

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

const (
	// uncertain is the share of a Newton step that its end may be off by. Steps
	// towards a singular solution shrink by no more than half.
	uncertain = 0.25
	// maxCorrections bounds the revisions of an estimated working set.
	maxCorrections = 10
)

// Degeneracy lists the reasons why a solution may not be differentiable, as far as
// the result's accuracy shows them. In the zero value there are none.
type Degeneracy struct {
	// WeakVars and WeakRows are at a bound with a zero multiplier. Derivatives are
	// then one-sided.
	WeakVars, WeakRows []int
	// Dependent says that the active constraints' gradients are linearly dependent.
	// The multipliers are then not unique, and only changes that keep those
	// constraints consistent have two-sided derivatives.
	Dependent bool
	// Singular says that the reduced Hessian is not definite. Then x may not be
	// unique, or may jump when the data change.
	Singular bool

	_ struct{} // literals must name their fields, so that more can be added
}

// Regular reports that nothing is degenerate, so that all derivatives exist.
func (d Degeneracy) Regular() bool {
	return len(d.WeakVars)+len(d.WeakRows) == 0 && !d.Dependent && !d.Singular
}

// String describes the degeneracy on one line.
func (d Degeneracy) String() string {
	var parts []string
	if len(d.WeakVars) > 0 {
		parts = append(parts, fmt.Sprintf("variables %v are weakly active", d.WeakVars))
	}
	if len(d.WeakRows) > 0 {
		parts = append(parts, fmt.Sprintf("rows %v are weakly active", d.WeakRows))
	}
	if d.Dependent {
		parts = append(parts, "the active constraints are dependent")
	}
	if d.Singular {
		parts = append(parts, "the reduced Hessian is singular")
	}
	if parts == nil {
		return "regular"
	}
	return strings.Join(parts, "; ")
}

// diagnose settles the working set and finds its degeneracy. The evidence is a
// Newton step, which shows where the exact solution is and how far off the result.
func (a *Analysis) diagnose(ctx context.Context, exact bool) error {
	pt := a.point
	for round := 0; ; round++ {
		if err := a.system.use(ctx, a.working); err != nil {
			return err
		}
		step, err := pt.newtonStep(ctx, a.system, a.working)
		if err != nil {
			return err
		}
		weak, corrected := pt.classify(a.working, step)
		if !exact && round < maxCorrections && !slices.Equal(corrected.sides, a.working.sides) {
			a.working = corrected
			continue
		}
		null, err := pt.nullSpaceNearby(ctx, a.system, step)
		if err != nil {
			return err
		}
		a.weak = weak
		a.degeneracy, err = describe(ctx, a.system, a.working, weak, null)
		return err
	}
}

// newtonStep returns the step to the solution on a working set.
func (pt *point) newtonStep(ctx context.Context, s *system, w workingSet) (state, error) {
	held, target := make([]float64, len(pt.value)), make([]float64, len(pt.value))
	for i, side := range w.sides {
		if side != qp.Free {
			held[i], target[i] = pt.multiplier[i], pt.bound(i, side)-pt.value[i]
		}
	}
	rhs := pt.times(append(make([]float64, pt.n), held[pt.n:]...))
	floats.Add(rhs[:pt.n], held[:pt.n])
	floats.Sub(rhs[:pt.n], pt.gradient)
	return pt.respond(w, rhs, target, func(v []float64) ([]float64, error) { return s.solveNearest(ctx, v) })
}

// classify returns the constraints whose multiplier or slack is not clearly positive
// after a Newton step, and the working set with the clearly negative ones exchanged.
func (pt *point) classify(w workingSet, step state) (weak, corrected workingSet) {
	weak, corrected = workingSet{pt.n, make([]qp.Side, len(w.sides))}, w.clone()
	size := pt.sizes(pt.unknowns(), slices.Concat(pt.gradient, pt.value[pt.n:]))
	judge := func(i int, side, otherwise qp.Side, before, change, size float64) {
		after, margin := inward(side)*(before+change), max(uncertain*math.Abs(change), negligible*size)
		if after <= margin {
			weak.sides[i] = side
		}
		if after < -margin {
			corrected.sides[i] = otherwise
		}
	}
	for i, side := range w.sides {
		switch {
		case pt.equality(i):
		case side != qp.Free:
			judge(i, side, qp.Free, pt.multiplier[i], step.multiplier[i], size.multiplier[i])
		default:
			judge(i, qp.Lower, qp.Lower, pt.value[i]-pt.lower[i], step.value[i], size.value[i])
			judge(i, qp.Upper, qp.Upper, pt.value[i]-pt.upper[i], step.value[i], size.value[i])
		}
	}
	return weak, corrected
}

// nullSpaceNearby returns the null space at the exact solution. The matrix at the
// result may have none, as near the minimum of x⁴, but it then changes over the
// Newton step by as much as it acts on that step.
func (pt *point) nullSpaceNearby(ctx context.Context, s *system, step state) (nullSpace, error) {
	length := s.norm(step.unknowns)
	if length == 0 || s.null != (nullSpace{}) {
		return s.null, nil
	}
	u := pt.unknowns()
	floats.Add(u, step.unknowns)
	change := pt.times(step.unknowns)
	there, err := pt.matrixAt(ctx, u)
	if err == nil {
		floats.Sub(change, there.times(step.unknowns))
	} else if clear(change); !errors.Is(err, nlp.ErrUndefined) {
		return nullSpace{}, fmt.Errorf("sensitivity: %w", err)
	}
	if pt.borrowed() { // the problem may have overwritten the operators that s holds
		if _, err := pt.matrixAt(ctx, pt.unknowns()); err != nil {
			return nullSpace{}, fmt.Errorf("sensitivity: %w", err)
		}
	}
	drift, err := s.solveNearest(ctx, change)
	if err != nil || s.norm(drift) < uncertain*length {
		return nullSpace{}, err
	}
	whole := s.norm(drift)
	clear(drift[:pt.n])
	inMultipliers := s.norm(drift) == whole
	return nullSpace{variables: !inMultipliers, multipliers: inMultipliers}, nil
}

// describe completes the diagnosis. Weakly active constraints count as active in
// the test for dependence, and as inactive in that of the reduced Hessian.
func describe(ctx context.Context, s *system, w, weak workingSet, null nullSpace) (Degeneracy, error) {
	d := Degeneracy{Dependent: null.multipliers, Singular: null.variables}
	with, without := w.clone(), w.clone()
	for i, side := range weak.sides {
		if side == qp.Free {
			continue
		}
		if with.sides[i], without.sides[i] = side, qp.Free; i < w.n {
			d.WeakVars = append(d.WeakVars, i)
		} else {
			d.WeakRows = append(d.WeakRows, i-w.n)
		}
	}
	if err := s.use(ctx, with); err != nil {
		return d, err
	}
	d.Dependent = d.Dependent || s.null.multipliers
	err := s.use(ctx, without)
	if errors.Is(err, kktsolve.ErrIndefinite) {
		d.Singular = true
		return d, nil
	}
	d.Singular = d.Singular || s.null.variables
	return d, err
}
