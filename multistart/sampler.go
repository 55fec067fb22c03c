package multistart

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

const (
	// Where its bounds say nothing, a variable ranges over reach times its size on either
	// side of zero.
	reach = 3
	// A bound says nothing if it is farBound times the size of a variable that has one, or
	// beyond hugeBound: users write such numbers for infinity.
	farBound, hugeBound = 1e4, 1e9
	// nextToZero is the share of the other variables' size below which a value in a result is
	// the solver's error.
	nextToZero = 1e-6
)

// sampler makes starts.
type sampler struct {
	lower, upper []float64 // the range of each variable
	random       *rand.Rand
}

func newSampler(spec *nlp.Spec, first *framework.Result, seed uint64) *sampler {
	limits, _ := spec.Limits() // the first solve has accepted them
	n := len(first.X)
	s := &sampler{lower: make([]float64, n), upper: make([]float64, n), random: rand.New(rand.NewPCG(seed, 0))}
	for j, size := range variableSizes(spec, first) {
		s.lower[j], s.upper[j] = span(limits.XLower[j], limits.XUpper[j], size)
	}
	return s
}

// variableSizes returns the scales that the problem gives, or else the variables' magnitudes
// at its start and in the first result. One that is zero in both is taken to be like the rest.
func variableSizes(spec *nlp.Spec, first *framework.Result) []float64 {
	sizes := make([]float64, len(first.X))
	for j, x := range first.X {
		sizes[j] = math.Abs(spec.Start[j])
		if len(spec.XScale) > 0 && spec.XScale[j] > 0 {
			sizes[j] = spec.XScale[j]
		} else if solved(first) || math.Abs(x) < hugeBound {
			sizes[j] = max(sizes[j], math.Abs(x))
		}
	}
	typical := median(sizes)
	for j, size := range sizes {
		if given := spec.Start[j] != 0 || len(spec.XScale) > 0 && spec.XScale[j] > 0; !given && size < nextToZero*typical {
			sizes[j] = typical
		}
	}
	return sizes
}

// median returns the median of the sizes that are not next to zero, or 1.
func median(sizes []float64) float64 {
	known := slices.DeleteFunc(slices.Clone(sizes), func(size float64) bool { return size <= nextToZero*min(1, vec.NormInf(sizes)) })
	if len(known) == 0 {
		return 1
	}
	slices.Sort(known)
	return known[len(known)/2]
}

// span returns the range of a variable with the given bounds and size.
func span(lo, hi, size float64) (lower, upper float64) {
	far := min(farBound*size, hugeBound)
	centre := vec.Clamp(0, lo, hi)
	lower, upper = lo, hi
	if centre-lo > far {
		lower = centre - reach*size
	}
	if hi-centre > far {
		upper = centre + reach*size
	}
	return lower, upper
}

// spread returns a Latin hypercube: each variable has one value in each of count equal parts
// of its range.
func (s *sampler) spread(count int) []*qp.Point {
	points := make([]*qp.Point, count)
	for k := range points {
		points[k] = &qp.Point{X: make([]float64, len(s.lower))}
	}
	for j, lower := range s.lower {
		for k, part := range s.random.Perm(count) {
			points[k].X[j] = lower + (s.upper[j]-lower)*(float64(part)+s.random.Float64())/float64(count)
		}
	}
	return points
}

// draw draws the points towards centre. Each keeps a random share of its variables as they
// are, and takes the others from centre.
func (s *sampler) draw(points []*qp.Point, centre []float64) {
	for _, p := range points {
		share := 0.1 + 0.4*s.random.Float64()
		kept := s.random.IntN(len(centre))
		for j, x := range centre {
			if j != kept && s.random.Float64() > share {
				p.X[j] = x
			}
		}
	}
}
