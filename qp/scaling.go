package qp

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
)

// Scaling is a way to choose units for the variables and rows.
type Scaling uint8

// The scalings. Both need entries. An operator that offers only products gets
// row scales, estimated from a few of them.
const (
	// Equilibration brings the largest entry in each row and column of
	// [H Aᵀ; A 0] near 1, by Ruiz's iteration [Ruiz01].
	Equilibration Scaling = iota
	// GeometricMean brings the geometric mean of the largest and smallest entry
	// in each row and column of A near 1 [Rose, algorithm 13].
	GeometricMean
)

const (
	// These bound the scales, relative to the units that scaling starts from.
	// A tiny row, column or objective may be rounding noise, which unlimited
	// scaling would make as important as the rest. A column's bounds also
	// shrink as its scale grows, and must stay well above the tolerance.
	maxRowScale    = 0x1p20
	maxColumnScale = 0x1p13
	maxCostScale   = 0x1p30
	minScale       = 0x1p-100
	// maxDemand is the largest size that a limit may force on a scaled variable or row.
	maxDemand = 0x1p8

	scalingPasses = 10
	// geometricDamping (κd) keeps a tiny entry from deciding its row's scale,
	// and geometricProgress (κscl) is the least gain for which another pass is made.
	geometricDamping  = 1e-4
	geometricProgress = 0.9
	// probes is the number of products that estimate the rows' norms.
	probes = 3
)

// scales are powers of two, so that applying them is exact: x = col·x̃, and the
// rows are multiplied by row and the objective by cost.
type scales struct {
	cost     float64
	col, row []float64

	firstCost          float64 // the scales that the choice starts from
	firstCol, firstRow []float64
	natural            bool    // they are the natural units
	growth             float64 // by which the last choice has enlarged them

	colMax, colMin, rowMax []float64 // workspace, lent by the owner
}

// startFrom makes the choice start from the natural units u, or from the caller's if
// u is nil.
func (s *scales) startFrom(u *naturalUnits, n, m int) {
	s.firstCost, s.firstCol, s.firstRow = 1, vec.Resize(s.firstCol, n), vec.Resize(s.firstRow, m)
	if s.natural = u != nil; !s.natural {
		vec.Fill(s.firstCol, 1)
		vec.Fill(s.firstRow, 1)
		return
	}
	s.firstCost = 1 / u.objective
	copy(s.firstCol, u.size)
	for i, size := range u.size[n:] {
		s.firstRow[i] = 1 / size
	}
}

// choose sets the scales for p with the costs g. Under the limits l, fixed variables
// have no say.
func (s *scales) choose(method Scaling, p *Problem, g []float64, l *nlp.Limits) {
	_, m := p.Dims()
	s.col, s.row = append(s.col[:0], s.firstCol...), append(s.row[:0], s.firstRow...)
	// Until the end, a scale of zero hides its column.
	for j, lo := range l.XLower {
		if lo == l.XUpper[j] {
			s.col[j] = 0
		}
	}
	h, a := nlp.EntriesOf(p.H), nlp.EntriesOf(p.A)
	switch {
	case m > 0 && a == nil:
		s.estimateRows(p.A)
	case method == GeometricMean && m > 0:
		s.geometricMean(a)
	case p.H != nil && h == nil:
		s.normaliseRows(a)
	default:
		s.equilibrate(p, h, a)
	}
	if s.growth = 1; s.natural {
		s.coverDemands(l)
	}
	s.chooseCost(p, g, h)
	for j, scale := range s.col {
		if scale == 0 {
			s.col[j] = s.firstCol[j]
		}
	}
}

// coverDemands enlarges all units alike, until no limit that excludes zero is far above
// maxDemand. The natural units follow the typical limit. But the solution is as large as the
// largest demand, and its rounding errors must stay below the tolerance.
func (s *scales) coverDemands(l *nlp.Limits) {
	demand := 0.0
	for j, unit := range s.col {
		if least := math.Abs(vec.Clamp(0, l.XLower[j], l.XUpper[j])); least > demand*unit && unit > 0 {
			demand = least / unit
		}
	}
	for i, scale := range s.row {
		if least := math.Abs(vec.Clamp(0, l.CLower[i], l.CUpper[i])) * scale; least > demand {
			demand = least
		}
	}
	if factor := power(min(exponent(demand/maxDemand), maxLog)); factor > 1 {
		s.growth = factor
		floats.Scale(factor, s.col)
		floats.Scale(factor, s.firstCol)
		floats.Scale(1/factor, s.row)
		floats.Scale(1/factor, s.firstRow)
	}
}

// equilibrate divides each row and column by the square root of its largest
// entry, until they are all near 1.
func (s *scales) equilibrate(p *Problem, h, a *nlp.Sparse) {
	weight := 0.0 // of H against A, so that the objective's units do not matter
	for range scalingPasses {
		s.curvatureNorms(p, h)
		if weight == 0 {
			weight = min(1/typical(s.colMax), s.firstCost*maxCostScale)
		}
		for j := range s.colMax {
			s.colMax[j] *= weight
		}
		s.matrixNorms(a)
		colsMoved, rowsMoved := divideByRoot(s.col, s.firstCol, s.colMax, maxColumnScale), divideByRoot(s.row, s.firstRow, s.rowMax, maxRowScale)
		if !colsMoved && !rowsMoved {
			return
		}
	}
}

// curvatureNorms stores in colMax the largest entry in each column of the
// scaled H + Diagonal.
func (s *scales) curvatureNorms(p *Problem, h *nlp.Sparse) {
	for j, c := range s.col {
		largest := 0.0
		if p.Diagonal != nil {
			largest = p.Diagonal[j] * c
		}
		if h != nil {
			cols, values := h.Row(j)
			for k, v := range values {
				if v = math.Abs(v) * s.col[cols[k]]; v > largest {
					largest = v
				}
			}
		}
		s.colMax[j] = largest * c
	}
}

// matrixNorms stores in rowMax the largest entry in each row of the scaled A,
// and raises colMax to that in each column.
func (s *scales) matrixNorms(a *nlp.Sparse) {
	col, colMax := s.col, s.colMax[:len(s.col)]
	for i, r := range s.row {
		largest := 0.0
		cols, values := a.Row(i)
		for k, j := range cols {
			v := math.Abs(values[k]) * r * col[j]
			if v > largest {
				largest = v
			}
			if v > colMax[j] {
				colMax[j] = v
			}
		}
		s.rowMax[i] = largest
	}
}

// divideByRoot divides each scale by a power of two near the square root of its
// norm, and reports whether any has changed.
func divideByRoot(scale, first, norm []float64, limit float64) (moved bool) {
	for i, v := range norm {
		if v > 0 && (v < 0.5 || v >= 4) {
			next := vec.Clamp(scale[i]*power(-(exponent(v)>>1)), minScale, first[i]*limit)
			moved = moved || next != scale[i]
			scale[i] = next
		}
	}
	return moved
}

// geometricMean scales columns and rows in turn, while the worst ratio of two
// entries in a column improves.
func (s *scales) geometricMean(a *nlp.Sparse) {
	divide := func(scale, least, largest, limit float64) float64 {
		if largest == 0 {
			return scale
		}
		return vec.Clamp(scale*inverse(math.Sqrt(max(least, geometricDamping*largest)*largest)), minScale, limit)
	}
	ratio := s.columnRanges(a)
	for range scalingPasses {
		for j, c := range s.col {
			s.col[j] = divide(c, s.colMin[j], s.colMax[j], s.firstCol[j]*maxColumnScale)
		}
		for i, r := range s.row {
			least, largest := math.Inf(1), 0.0
			cols, values := a.Row(i)
			for k, j := range cols {
				if v := math.Abs(values[k]) * r * s.col[j]; v > 0 {
					least, largest = min(least, v), max(largest, v)
				}
			}
			s.row[i] = divide(r, least, largest, s.firstRow[i]*maxRowScale)
		}
		last := ratio
		if ratio = s.columnRanges(a); ratio >= geometricProgress*last {
			return
		}
	}
}

// columnRanges stores in colMin and colMax the extreme nonzeros in each column
// of the scaled A, and returns their largest ratio.
func (s *scales) columnRanges(a *nlp.Sparse) (ratio float64) {
	vec.Fill(s.colMin, math.Inf(1))
	clear(s.colMax)
	for i, r := range s.row {
		cols, values := a.Row(i)
		for k, j := range cols {
			if v := math.Abs(values[k]) * r * s.col[j]; v > 0 {
				s.colMin[j], s.colMax[j] = min(s.colMin[j], v), max(s.colMax[j], v)
			}
		}
	}
	for j, largest := range s.colMax {
		ratio = max(ratio, largest/s.colMin[j])
	}
	return ratio
}

// normaliseRows scales the rows alone. Without H's entries there is no telling
// what a column scale would do to it.
func (s *scales) normaliseRows(a *nlp.Sparse) {
	s.matrixNorms(a)
	for i, norm := range s.rowMax {
		if norm > 0 {
			s.row[i] = vec.Clamp(s.row[i]*inverse(norm), minScale, s.firstRow[i]*maxRowScale)
		}
	}
}

// estimateRowNorms stores in dst the sizes of the rows of A·diag(col), from their
// products with a few scrambled vectors: such a product is typically as large as the
// row's 2-norm. workN and workM are workspace.
func estimateRowNorms(dst []float64, a nlp.Matrix, col, workN, workM []float64) {
	clear(dst)
	for round := range uint64(probes) {
		a.Mul(workM, scramble(workN, col, round))
		for i, v := range workM {
			dst[i] = max(dst[i], math.Abs(v))
		}
	}
}

// estimateRows scales the rows alone, unless the natural units have.
func (s *scales) estimateRows(a nlp.Matrix) {
	if s.natural {
		return
	}
	estimateRowNorms(s.row, a, s.col, s.colMin, s.rowMax)
	for i, norm := range s.row {
		if norm > 0 {
			s.row[i] = vec.Clamp(inverse(norm), minScale, maxRowScale)
		} else {
			s.row[i] = 1
		}
	}
}

// chooseCost brings the larger of the linear term and the typical curvature
// near 1.
func (s *scales) chooseCost(p *Problem, g []float64, h *nlp.Sparse) {
	s.curvatureNorms(p, h)
	if p.H != nil && h == nil {
		p.H.Mul(s.colMax, scramble(s.colMin, s.col, 0))
		times(s.colMax, s.colMax, s.firstCol, 1)
	}
	size := 0.0
	if vec.NormInf(s.colMax) > 0 {
		size = typical(s.colMax)
	}
	for j, cost := range g {
		if cost != p.G[j] { // a capped cost is meant to dwarf the others
			cost /= capRatio
		}
		size = max(size, math.Abs(cost)*s.col[j])
	}
	// Where penalties are the real objective, the rest is not worth magnifying.
	for i, rho := range p.Penalty {
		if p.soft(i) {
			size = max(size, min(1/s.firstCost, rho/s.firstRow[i]))
		}
	}
	if s.cost = 1; size > 0 {
		s.cost = vec.Clamp(inverse(size), minScale, s.firstCost*maxCostScale)
	}
}

// typical returns a power of two near the geometric mean of the sizes of v's
// nonzeros, or 1 if it has none.
func typical(v []float64) float64 {
	sum, count := 0, 0
	for _, x := range v {
		if x != 0 {
			sum += exponent(x)
			count++
		}
	}
	return power(sum / max(count, 1))
}

// exponent returns ⌊log₂|x|⌋, within the range that power takes.
func exponent(x float64) int { return min(max(int(math.Float64bits(x)>>52&0x7ff)-1023, -1000), 1000) }

// power returns 2ᵉ.
func power(e int) float64 { return math.Float64frombits(uint64(e+1023) << 52) }

// inverse returns the power of two that is nearest to 1/x.
func inverse(x float64) float64 { return power(-exponent(x * math.Sqrt2)) }
