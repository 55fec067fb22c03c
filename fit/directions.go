package fit

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
)

// flatShare is the cosine with a flat direction from which a gradient counts as having a
// part along it. That leaves room for the errors of finite differences.
const flatShare = 1e-6

var errNoDecomposition = errors.New("fit: a Jacobian at the solution is undefined, or has no singular value decomposition")

// directions splits the moves that the constraints allow by their effect on the residuals.
// Rank is judged with the Jacobian's columns scaled to length 1, so units do not matter.
type directions struct {
	// Each of determined changes the residuals by 1, at right angles to the others. The sum of
	// their outer products is (JᵀJ)⁻¹.
	determined [][]float64
	flat       [][]float64 // these change nothing; their scaled length is 1
	units      []float64   // the reciprocals of the columns' lengths
}

// findDirections takes Jᵀ, and the gradients to which moves must be orthogonal. It
// overwrites both.
func findDirections(transpose *mat.Dense, held [][]float64, accuracy float64) (*directions, error) {
	n, m := transpose.Dims()
	d := &directions{units: make([]float64, n)}
	for j := range n {
		d.units[j] = normalise(transpose.RawRowView(j))
	}
	allowed, err := d.allowed(held)
	if allowed == nil {
		return d, err
	}
	_, free := allowed.Dims()
	reduced := mat.NewDense(m, free, nil)
	reduced.Mul(transpose.T(), allowed)
	values, v, err := decompose(reduced)
	if err != nil {
		return nil, err
	}
	var moves mat.Dense
	moves.Mul(v.T(), allowed.T())
	for k := range free {
		move := moves.RawRowView(k)
		if floats.Mul(move, d.units); k < len(values) && values[k] > accuracy {
			floats.Scale(1/values[k], move)
			d.determined = append(d.determined, move)
		} else {
			d.flat = append(d.flat, move)
		}
	}
	return d, nil
}

// allowed returns an orthonormal basis of the scaled moves, or nil if there are none.
func (d *directions) allowed(held [][]float64) (mat.Matrix, error) {
	n := len(d.units)
	rows := mat.NewDense(len(held)+1, n, nil) // a row of zeros keeps it from being empty
	for i, gradient := range held {
		normalise(floats.MulTo(rows.RawRowView(i), gradient, d.units))
	}
	values, v, err := decompose(rows)
	rank := floats.Count(func(s float64) bool { return s > differenceAccuracy }, values)
	if err != nil || rank == n {
		return nil, err
	}
	return v.Slice(0, n, rank, n), nil
}

// normalise scales v to length 1, unless it is zero, and returns the factor.
func normalise(v []float64) (factor float64) {
	if factor = 1 / floats.Norm(v, 2); math.IsInf(factor, 1) {
		return 1
	}
	floats.Scale(factor, v)
	return factor
}

// decompose returns a's singular values, largest first, and all its right singular vectors.
func decompose(a *mat.Dense) (values []float64, v *mat.Dense, err error) {
	var svd mat.SVD
	if vec.FirstNonFinite(a.RawMatrix().Data) >= 0 || !svd.Factorize(a, mat.SVDFullV) {
		return nil, nil, errNoDecomposition
	}
	v = new(mat.Dense)
	svd.VTo(v)
	return svd.Values(nil), v, nil
}

// spread returns √(gᵀ(JᵀJ)⁻¹g), or +Inf if a flat direction changes the quantity whose
// gradient is g.
func (d *directions) spread(g []float64) (spread float64) {
	length := floats.Norm(floats.MulTo(make([]float64, len(g)), g, d.units), 2)
	for _, v := range d.flat {
		if math.Abs(floats.Dot(g, v)) > flatShare*length {
			return math.Inf(1)
		}
	}
	for _, v := range d.determined {
		spread = math.Hypot(spread, floats.Dot(g, v))
	}
	return spread
}
