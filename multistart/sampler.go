package multistart

import (
	"math/rand/v2"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

// A bound says nothing if it is farBound times the size of its variable, or beyond hugeBound:
// users write such numbers for infinity.
const farBound, hugeBound = 1e4, 1e9

// Where its bounds say nothing, a variable ranges over a multiple of its size on either side of
// zero. The size is a guess, so the starts take these multiples in turn.
var reaches = [...]float64{2, 1, 4, 2, 16}

// sampler makes starts.
type sampler struct {
	limits nlp.Limits
	sizes  []float64
	random *rand.Rand
}

func newSampler(spec *nlp.Spec, sizes []float64, seed uint64) *sampler {
	limits, _ := spec.Limits() // the first solve has accepted them
	return &sampler{limits: limits, sizes: sizes, random: rand.New(rand.NewPCG(seed, 0))}
}

// span returns the range of a variable with the given bounds and size.
func span(lo, hi, size, reach float64) (lower, upper float64) {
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
		points[k] = &qp.Point{X: make([]float64, len(s.sizes))}
	}
	for j, size := range s.sizes {
		for k, part := range s.random.Perm(count) {
			lower, upper := span(s.limits.XLower[j], s.limits.XUpper[j], size, reaches[k%len(reaches)])
			points[k].X[j] = lower + (upper-lower)*(float64(part)+s.random.Float64())/float64(count)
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
