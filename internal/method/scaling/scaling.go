// Package scaling chooses the units in which the outer methods work: one for each
// variable, each constraint and the objective.
//
// A unit that the user has given stands. For any other, the evidence at an iterate
// gives a range of plausible sizes, and every bound of that range changes with the
// user's units as the quantity itself does:
//
//   - A variable is at least as large as its value. It is no larger than the distance
//     between its bounds, nor than its longest reach: the change in it that moves one of
//     its functions by as much as that function's largest term. Zero says nothing about
//     a size, so a variable that starts there is at least as large as its shortest reach.
//   - A constraint is as large as the most that a unit change in one variable moves it.
//   - So is the objective, with its curvature counted too, and without the variables
//     that their bounds hold. A large cost on one of those hides nothing.
//
// The user's own unit is kept while it is near its range, since models are often
// well scaled already. Otherwise the unit moves to the range, at the start and again
// whenever the iterates leave it far behind.
package scaling

import (
	"math"
	"slices"

	"github.com/sqpkit/sqpkit/internal/linalg/krylov"
	"github.com/sqpkit/sqpkit/internal/method/evaluate"
	"github.com/sqpkit/sqpkit/internal/method/hessian"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/nlp"
)

// band is the range of sizes, in the present unit, over which that unit is kept.
type band struct{ least, most float64 }

// bands are the bands of the three kinds of quantity.
type bands struct{ variable, constraint, objective band }

var (
	// tight holds at the start, and before a point is taken for a solution. Functions
	// may be as steep as [WB06] leaves them, section 3.8.
	tight = bands{band{1. / 16, 16}, band{1. / 8, 128}, band{1. / 8, 128}}
	// loose holds in between, since a revision costs a method its memory.
	loose = bands{band{1. / 256, 256}, band{1. / 1024, 16384}, band{1. / 1024, 16384}}
)

const (
	// functionTarget is the size that a steep function is brought down to: the middle of its
	// band.
	functionTarget = 16
	// maxRevisions lets a run that moves to and fro settle down. It is enough to follow
	// a variable from 1e-20 to 1e20.
	maxRevisions = 40
	// On a large problem a look at the evidence costs a tenth of a barrier iteration, so after the
	// first few iterates only every reviewPeriod-th gets one.
	large, reviewPeriod = 1000, 4
	// Units stay within these powers of two, so that their products cannot overflow.
	maxExponent = 250
)

// Given are the sizes that the user has stated. Zeros, and empty slices, state none.
type Given struct {
	X, C []float64
	F    float64
}

// Scaler keeps a problem's units suited to its iterates.
type Scaler struct {
	Problem *evaluate.Problem
	Hessian *hessian.Source
	Arena   *iterate.Arena
	Given   Given

	first     *iterate.Units // those of the start
	revisions int
	evidence  evidence
	factors   []float64 // on the present units of the variables, then the constraints
}

// Reset readies s for another solve. It keeps only storage.
func (s *Scaler) Reset(given Given) { s.Given, s.first, s.revisions = given, nil, 0 }

// borrow takes the workspace of one revision from the arena's scratch.
func (s *Scaler) borrow() {
	n, m, r := s.Problem.N, s.Problem.M, &s.evidence.reach
	scratch := s.Arena.Scratch()
	scratch.Cut(n+m, &s.factors)
	scratch.Cut(n, &r.least, &r.most, &r.values, &r.slopes)
	scratch.Cut(m, &r.weights)
	scratch.Cut(max(n, m), &r.norms.Probe, &r.norms.Image)
	r.measured = false
}

// Impose puts it, which has not been evaluated, into the units that the user has given.
func (s *Scaler) Impose(it *iterate.Iterate) {
	p := s.Problem
	it.Units = p.Units
	if len(s.Given.X)+len(s.Given.C) > 0 || s.Given.F > 0 {
		u := &iterate.Units{X: stated(p.N, s.Given.X), C: stated(p.M, s.Given.C), F: 1}
		if s.Given.F > 0 {
			u.F = nearestPower(s.Given.F)
		}
		p.SetUnits(u, it)
	}
}

func stated(n int, sizes []float64) []float64 {
	units := slices.Repeat([]float64{1}, n)
	for i, size := range sizes {
		if size > 0 {
			units[i] = nearestPower(size)
		}
	}
	return units
}

func isGiven(sizes []float64, i int) bool { return len(sizes) > 0 && sizes[i] > 0 }

// Choose finds the units of the start, and restates it in them.
func (s *Scaler) Choose(it *iterate.Iterate) {
	s.evidence.begin(s.Problem, it)
	s.revise(it, &tight)
	s.first, s.revisions = s.Problem.Units, 0
}

// Observe takes in the move from previous to it.
func (s *Scaler) Observe(it, previous *iterate.Iterate) { s.evidence.observe(it, previous) }

// Revise changes the units, and it with them, if it has left them behind. It allows less
// slack at a stationary point, which is about to be taken for a solution. The residuals
// are then for the caller to measure.
func (s *Scaler) Revise(it *iterate.Iterate, stationary bool) (changed bool) {
	if stationary {
		return s.revise(it, &tight)
	}
	if s.Problem.N+s.Problem.M >= large && it.Index > reviewPeriod && it.Index%reviewPeriod != 0 {
		return false
	}
	return s.revise(it, &loose)
}

func (s *Scaler) revise(it *iterate.Iterate, trigger *bands) bool {
	p := s.Problem
	if s.revisions >= maxRevisions || !p.Linearized(&it.Point) {
		return false
	}
	s.borrow()
	defer s.evidence.markSized()
	if _, due := s.propose(it, trigger); !due {
		return false
	}
	objective, _ := s.propose(it, &tight)
	old := p.Units
	u := &iterate.Units{X: times(old.X, s.factors[:p.N]), C: times(old.C, s.factors[p.N:]), F: nearestPower(old.F * objective)}
	if u.F == old.F && slices.Equal(u.X, old.X) && slices.Equal(u.C, old.C) {
		return false
	}
	s.evidence.convert(s.factors[:p.N], u.F/old.F)
	s.revisions++
	p.SetUnits(u, it)
	return true
}

// propose stores in s.factors, and returns for the objective, the factors on the
// units that lie outside their bands. It reports whether there are any.
func (s *Scaler) propose(it *iterate.Iterate, b *bands) (objective float64, due bool) {
	p := s.Problem
	x, c := s.factors[:p.N], s.factors[p.N:]
	s.evidence.variableFactors(x, p, it, b.variable, s.Hessian.Exact())
	for j := range x {
		if isGiven(s.Given.X, j) {
			x[j] = 1
		}
	}
	s.evidence.constraintSizes(c, &p.Bounds, &it.Point, x)
	// A function may vanish at the solution with its derivatives, as x² or exp(−x) do, so its
	// unit cannot follow it down for ever. It stops at the unit of the start, or at the user's
	// if that is less.
	for i, size := range c {
		if s.first != nil && size > 0 {
			size = max(size, min(1, s.first.C[i])/p.Units.C[i])
		}
		if c[i] = b.constraint.factor(size); isGiven(s.Given.C, i) {
			c[i] = 1
		}
	}
	objective = 1
	if size := s.evidence.objectiveSize(&p.Bounds, it, x); s.Given.F == 0 && size > 0 {
		if s.first != nil {
			size = max(size, min(1, s.first.F)/p.Units.F)
		}
		objective = b.objective.factor(size)
	}
	return objective, objective != 1 || slices.ContainsFunc(s.factors, func(f float64) bool { return f != 1 })
}

// factor returns the factor on a function's unit that brings its size into the band.
// A size of zero is unknown.
func (b band) factor(size float64) float64 {
	switch {
	case size > b.most:
		return nearestPower(size / functionTarget)
	case size > 0 && size < b.least:
		return nearestPower(size)
	}
	return 1
}

func times(units, factors []float64) []float64 {
	product := make([]float64, len(units))
	for i, u := range units {
		product[i] = nearestPower(u * factors[i])
	}
	return product
}

// nearestPower returns the power of two that is nearest to x > 0.
func nearestPower(x float64) float64 { return power(exponent(x * math.Sqrt2)) }

// exponent returns ⌊log₂|x|⌋.
func exponent(x float64) int { return int(math.Float64bits(x)>>52&0x7ff) - 1023 }

func power(e int) float64 {
	return math.Float64frombits(uint64(min(max(e, -maxExponent), maxExponent)+1023) << 52)
}

// RowNorms stores the largest entry in each row of pt's Jacobian in dst, or an
// estimate of it.
func RowNorms(dst []float64, pt *iterate.Point) {
	rowNorms(new(krylov.RowNorms), dst, pt.Jacobian, slices.Repeat([]float64{1}, len(pt.X)))
}

// rowNorms is RowNorms for the Jacobian with its columns multiplied by sizes. Without
// entries, it uses a few products with fixed scattered vectors.
func rowNorms(estimator *krylov.RowNorms, dst []float64, jacobian nlp.Matrix, sizes []float64) {
	if len(dst) == 0 {
		return
	}
	if a := nlp.EntriesOf(jacobian); a != nil {
		for i := range dst {
			cols, values := a.Row(i)
			largest := 0.0
			for k, j := range cols {
				if v := math.Abs(values[k]) * sizes[j]; v > largest {
					largest = v
				}
			}
			dst[i] = largest
		}
		return
	}
	sample(estimator, dst, jacobian, sizes)
}
