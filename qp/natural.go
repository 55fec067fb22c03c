package qp

import (
	"math"
	"slices"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
)

const (
	// A fit ends after maxSweeps, or when no size moves by more than settledBits.
	maxSweeps, settledBits = 12, 0.5
	// vectorWeight is that of a cost or a limit in the fit, against 1 for a matrix
	// entry. They vary more, and are needed only to relate parts that no row joins.
	vectorWeight = 0.125
	// farLimit is the size from which a limit is taken to stand for infinity.
	farLimit = 1e9
	// maxLog bounds the logarithm of a size, so that products of a few stay finite.
	maxLog = 150
)

// naturalUnits are the sizes that the data suggest for each variable (X), each row
// (C) and the objective (F). They change with the problem's units, so whatever is
// measured in them does not.
//
// Their logarithms are a least-squares fit, by Gauss–Seidel sweeps, to
//
//	|Aᵢⱼ|·Xⱼ = Cᵢ    Hⱼⱼ·Xⱼ² = constant    |gⱼ|·Xⱼ = F    |limit| = Xⱼ or Cᵢ
//
// Penalties and loose limits would inflate a mean. So F is the lower quartile of the
// costs, and the factor common to X and C comes from the median of the limits.
type naturalUnits struct {
	size      []float64 // X and then C, as powers of two
	objective float64   // F

	fitted       bool // log suits the present matrices
	current      bool // size and objective suit the present vectors too
	log          []float64
	limit        []float64 // the logarithm of the smaller telling limit, or NaN
	curvature    []float64 // that of Hⱼⱼ, or NaN
	sum, weight  []float64 // of each variable's equations
	sample       quantiles
	logF, logHXX float64
}

// update brings the units up to date with p, whose limits are l.
func (u *naturalUnits) update(p *Problem, l *nlp.Limits) {
	if u.current {
		return
	}
	n, m := p.Dims()
	u.limit = vec.Resize(u.limit, n+m)
	logLimits(u.limit[:n], l.XLower, l.XUpper)
	logLimits(u.limit[n:], l.CLower, l.CUpper)
	if !u.fitted {
		u.fit(p, l)
	}
	u.level(p, l)
	u.size = vec.Resize(u.size, n+m)
	for k, v := range u.log {
		u.size[k] = power(int(math.Round(vec.Clamp(v, -maxLog, maxLog))))
	}
	u.objective = power(int(math.Round(vec.Clamp(u.logF, -2*maxLog, 2*maxLog))))
	u.fitted, u.current = true, true
}

func logLimits(dst, lower, upper []float64) {
	for k := range dst {
		least := farLimit
		for _, v := range [...]float64{math.Abs(lower[k]), math.Abs(upper[k])} {
			if v > 0 && v < least {
				least = v
			}
		}
		if dst[k] = math.NaN(); least < farLimit {
			dst[k] = log2(least)
		}
	}
}

// fit finds the ratios of the sizes. Without entries, the caller's units stand.
func (u *naturalUnits) fit(p *Problem, l *nlp.Limits) {
	n, m := p.Dims()
	u.log, u.curvature = vec.Zeros(u.log, n+m), vec.Resize(u.curvature, n)
	u.sum, u.weight = vec.Resize(u.sum, n), vec.Resize(u.weight, n)
	h, a := nlp.EntriesOf(p.H), nlp.EntriesOf(p.A)
	u.readCurvature(p, h)
	if m > 0 && a == nil {
		rows := u.log[n:]
		u.size = vec.Resize(u.size, n+m)
		vec.Fill(u.weight, 1)
		estimateRowNorms(rows, p.A, u.weight, u.sum, u.size[n:])
		for i, v := range rows {
			if v != 0 {
				rows[i] = log2(v)
			}
		}
		return
	}
	fixed := p.H != nil && h == nil
	for range maxSweeps {
		u.sweepRows(a, l)
		if fixed {
			return
		}
		shift := u.level(p, l)
		if u.sweepVariables(p, l, shift) <= settledBits {
			break
		}
	}
	u.sweepRows(a, l)
}

// readCurvature takes the diagonal of H + Diagonal. Without entries, a product stands
// in for it.
func (u *naturalUnits) readCurvature(p *Problem, h *nlp.Sparse) {
	clear(u.curvature)
	if p.H != nil && h == nil {
		vec.Fill(u.weight, 1)
		p.H.Mul(u.curvature, scramble(u.sum, u.weight, 0))
	}
	for j, v := range u.curvature {
		if h != nil {
			cols, values := h.Row(j)
			if k := slices.Index(cols, j); k >= 0 {
				v = values[k]
			}
		}
		if v = math.Abs(v); p.Diagonal != nil {
			v += p.Diagonal[j]
		}
		if u.curvature[j] = math.NaN(); v > 0 {
			u.curvature[j] = log2(v)
		}
	}
}

// sweepRows fits the rows' sizes, and sums what they ask of the variables'.
func (u *naturalUnits) sweepRows(a *nlp.Sparse, l *nlp.Limits) {
	n := len(u.sum)
	clear(u.sum)
	clear(u.weight)
	for i, limit := range u.limit[n:] {
		var sum, weight float64
		if !math.IsNaN(limit) {
			sum, weight = vectorWeight*limit, vectorWeight
		}
		cols, values := a.Row(i)
		for k, j := range cols {
			if values[k] != 0 {
				sum, weight = sum+log2(values[k])+u.log[j], weight+1
			}
		}
		if weight == 0 {
			continue
		}
		size := sum / weight
		if u.log[n+i] = size; l.CLower[i] <= -farLimit && l.CUpper[i] >= farLimit {
			continue
		}
		for k, j := range cols {
			if values[k] != 0 {
				u.sum[j] += size - log2(values[k])
				u.weight[j]++
			}
		}
	}
}

// sweepVariables fits the variables' sizes, given that all have been shifted since the
// rows were swept, and returns the largest change.
func (u *naturalUnits) sweepVariables(p *Problem, l *nlp.Limits, shift float64) (moved float64) {
	h := nlp.EntriesOf(p.H)
	for j, g := range p.G {
		sum, weight := u.sum[j]+shift*u.weight[j], u.weight[j]
		if c := u.curvature[j]; !math.IsNaN(c) {
			sum, weight = sum+(u.logHXX-c)/2, weight+1
		} else if cross := u.crossTerm(h, j); !math.IsNaN(cross) {
			sum, weight = sum+u.log[j]+(u.logHXX-cross)/2, weight+1
		}
		if g != 0 {
			sum, weight = sum+vectorWeight*(u.logF-log2(g)), weight+vectorWeight
		}
		if limit := u.limit[j]; !math.IsNaN(limit) {
			sum, weight = sum+vectorWeight*limit, weight+vectorWeight
		}
		if weight == 0 {
			continue
		}
		size := sum / weight
		if reach := max(-l.XLower[j], l.XUpper[j]); reach > 0 && reach < farLimit {
			size = min(size, log2(reach))
		}
		moved, u.log[j] = max(moved, math.Abs(size-u.log[j])), size
	}
	return moved
}

// crossTerm returns the logarithm of the largest |Hⱼₖ|·Xⱼ·Xₖ, or NaN if there is none.
func (u *naturalUnits) crossTerm(h *nlp.Sparse, j int) float64 {
	largest := math.NaN()
	if h == nil {
		return largest
	}
	cols, values := h.Row(j)
	for e, k := range cols {
		if term := log2(values[e]) + u.log[j] + u.log[k]; values[e] != 0 && !(term <= largest) {
			largest = term
		}
	}
	return largest
}

// level multiplies X and C by a common factor, whose logarithm it returns, and sets F.
func (u *naturalUnits) level(p *Problem, l *nlp.Limits) (shift float64) {
	for k, limit := range u.limit {
		u.sample.add(limit - u.log[k])
	}
	if u.sample.count == 0 { // then x is as large as the objective makes it
		for j, g := range p.G {
			if g != 0 && l.XLower[j] < l.XUpper[j] {
				u.sample.add(log2(g) - u.curvature[j] - u.log[j])
			}
		}
	}
	shift = u.sample.take(0.5)
	for k := range u.log {
		u.log[k] += shift
	}
	var sum, count float64
	h := nlp.EntriesOf(p.H)
	for j, g := range p.G {
		term := u.curvature[j] + 2*u.log[j]
		if math.IsNaN(term) {
			term = u.crossTerm(h, j)
		}
		if !math.IsNaN(term) {
			sum, count = sum+term, count+1
		}
		if l.XLower[j] == l.XUpper[j] {
			continue
		}
		if u.sample.add(term); g != 0 {
			u.sample.add(log2(g) + u.log[j])
		}
	}
	u.logHXX, u.logF = sum/max(count, 1), u.sample.take(0.25)
	return shift
}

// log2 returns log₂|x| to within 0.09, from its bits.
func log2(x float64) float64 { return float64(int64(math.Float64bits(x)&^(1<<63)))/(1<<52) - 1023 }

// quantiles is a histogram of logarithms, with a bin for each integer.
type quantiles struct {
	bins         []int32
	count        int
	least, limit int // the bins in use
}

// add counts v, unless it is NaN.
func (q *quantiles) add(v float64) {
	if math.IsNaN(v) {
		return
	}
	bin := int(vec.Clamp(v, -2*maxLog, 2*maxLog) + 2*maxLog + 0.5)
	if q.count == 0 {
		q.bins, q.least, q.limit = vec.Resize(q.bins, 4*maxLog+1), bin, bin+1
	}
	q.bins[bin]++
	q.count, q.least, q.limit = q.count+1, min(q.least, bin), max(q.limit, bin+1)
}

// take returns the quantile of the given share, or zero if nothing was counted, and
// empties q.
func (q *quantiles) take(share float64) float64 {
	if q.count == 0 {
		return 0
	}
	bin := q.least
	for seen := int(q.bins[bin]); float64(seen) < share*float64(q.count); seen += int(q.bins[bin]) {
		bin++
	}
	clear(q.bins[q.least:q.limit])
	q.count = 0
	return float64(bin - 2*maxLog)
}
