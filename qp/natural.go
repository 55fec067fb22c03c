package qp

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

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
	sum, weight  []float64 // of each variable's equations from the rows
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
	if u.size = vec.Resize(u.size, n+m); !u.fitted {
		u.fit(p, l)
	}
	u.level(p, l)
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
		vec.Fill(u.weight, 1)
		estimateRowNorms(rows, p.A, u.weight, u.sum, u.size[n:])
		for i, v := range rows {
			if v != 0 {
				rows[i] = log2(v)
			}
		}
		return
	}
	fixed, entries := p.H != nil && h == nil, u.size // which is set after the fit
	u.sumEntries(entries, a, l)
	for range maxSweeps {
		u.sweepRows(entries, a, l)
		if fixed {
			return
		}
		shift := u.level(p, l)
		if u.sweepVariables(p, l, shift) <= settledBits {
			break
		}
	}
	u.sweepRows(entries, a, l)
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

// binds reports whether row i has a limit that is not far. Any other asks nothing of the variables.
func binds(l *nlp.Limits, i int) bool { return l.CLower[i] > -farLimit || l.CUpper[i] < farLimit }

// sumEntries stores in dst what no sweep changes: the sums of the logarithms of the entries
// in each column, negated, and then in each row. It sets the variables' weights too.
func (u *naturalUnits) sumEntries(dst []float64, a *nlp.Sparse, l *nlp.Limits) {
	n := len(u.sum)
	columns, weight := dst[:n], u.weight[:n]
	clear(columns)
	clear(weight)
	for i := range dst[n:] {
		sum, binding := 0.0, binds(l, i)
		cols, values := a.Row(i)
		for k, j := range cols {
			if values[k] == 0 {
				continue
			}
			entry := log2(values[k])
			if sum += entry; binding {
				columns[j] -= entry
				weight[j]++
			}
		}
		dst[n+i] = sum
	}
}

// sweepRows fits the rows' sizes, and sums what they ask of the variables'.
func (u *naturalUnits) sweepRows(entries []float64, a *nlp.Sparse, l *nlp.Limits) {
	n := len(u.sum)
	asked, log := u.sum, u.log[:n]
	copy(asked, entries)
	for i, limit := range u.limit[n:] {
		cols, values := a.Row(i)
		values = values[:len(cols)]
		sum, count := entries[n+i], len(cols)
		for k, j := range cols {
			if isZero(values[k]) {
				count--
			} else {
				sum += log[j]
			}
		}
		weight := float64(count)
		if !math.IsNaN(limit) {
			sum, weight = sum+vectorWeight*limit, weight+vectorWeight
		} else if count == 0 {
			continue
		}
		size := sum / weight
		if u.log[n+i] = size; !binds(l, i) {
			continue
		}
		for k, j := range cols {
			if count == len(cols) || !isZero(values[k]) {
				asked[j] += size
			}
		}
	}
}

// isZero is x == 0 in integer arithmetic, which needs no second branch for NaN.
func isZero(x float64) bool { return math.Float64bits(x)<<1 == 0 }

// sweepVariables fits the variables' sizes, given that all have been shifted since the
// rows were swept, and returns the largest change.
func (u *naturalUnits) sweepVariables(p *Problem, l *nlp.Limits, shift float64) (moved float64) {
	h, n := nlp.EntriesOf(p.H), len(p.G)
	sums, weights, log, curvature, limits := u.sum[:n], u.weight[:n], u.log[:n], u.curvature[:n], u.limit[:n]
	lower, upper := l.XLower[:n], l.XUpper[:n]
	for j, g := range p.G {
		sum, weight := sums[j]+shift*weights[j], weights[j]
		if c := curvature[j]; !math.IsNaN(c) {
			sum, weight = sum+(u.logHXX-c)/2, weight+1
		} else if hasRow(h, j) {
			if cross := u.crossTerm(h, j); !math.IsNaN(cross) {
				sum, weight = sum+log[j]+(u.logHXX-cross)/2, weight+1
			}
		}
		if !isZero(g) {
			sum, weight = sum+vectorWeight*(u.logF-log2(g)), weight+vectorWeight
		}
		limit := limits[j]
		if !math.IsNaN(limit) {
			sum, weight = sum+vectorWeight*limit, weight+vectorWeight
		}
		if isZero(weight) {
			continue
		}
		size, reach := sum/weight, upper[j]
		if -lower[j] > reach {
			reach = -lower[j]
		}
		if reach < farLimit && reach > 0 && log2(reach) < size {
			size = log2(reach)
		}
		if change := math.Abs(size - log[j]); change > moved {
			moved = change
		}
		log[j] = size
	}
	return moved
}

func hasRow(h *nlp.Sparse, j int) bool { return h != nil && h.Ptr[j] < h.Ptr[j+1] }

// crossTerm returns the logarithm of the largest |Hⱼₖ|·Xⱼ·Xₖ, or NaN if there is none.
func (u *naturalUnits) crossTerm(h *nlp.Sparse, j int) float64 {
	largest := math.NaN()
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
	q, log, n := &u.sample, u.log[:len(u.limit)], len(p.G)
	q.begin()
	for k, limit := range u.limit {
		q.add(limit - log[k])
	}
	curvature, lower, upper := u.curvature[:n], l.XLower[:n], l.XUpper[:n]
	if q.count == 0 { // then x is as large as the objective makes it
		for j, g := range p.G {
			if g != 0 && lower[j] < upper[j] {
				q.add(log2(g) - curvature[j] - log[j])
			}
		}
	}
	if shift = q.take(0.5); shift != 0 {
		floats.AddConst(shift, log)
	}
	var sum, count float64
	h := nlp.EntriesOf(p.H)
	for j, g := range p.G {
		term := curvature[j] + 2*log[j]
		if math.IsNaN(term) && hasRow(h, j) {
			term = u.crossTerm(h, j)
		}
		if !math.IsNaN(term) {
			sum, count = sum+term, count+1
		}
		if lower[j] < upper[j] {
			if q.add(term); !isZero(g) {
				q.add(log2(g) + log[j])
			}
		}
	}
	u.logHXX, u.logF = sum/max(count, 1), q.take(0.25)
	return shift
}

// log2 returns log₂|x| to within 0.09, from its bits.
func log2(x float64) float64 { return float64(int64(math.Float64bits(x)&^(1<<63)))/(1<<52) - 1023 }

// quantiles is a histogram of logarithms, with a bin for each integer.
type quantiles struct {
	bins  *[4*maxLog + 1]int32
	count int
}

// begin comes before the first add.
func (q *quantiles) begin() {
	if q.bins == nil {
		q.bins = (*[4*maxLog + 1]int32)(vec.Zeros[int32](nil, 4*maxLog+1))
	}
}

// add counts v, unless it is NaN.
func (q *quantiles) add(v float64) {
	if math.IsNaN(v) {
		return
	}
	q.bins[int(vec.Clamp(v, -2*maxLog, 2*maxLog)+(2*maxLog+0.5))]++
	q.count++
}

// take returns the quantile of the given share, or zero if nothing was counted, and
// empties q.
func (q *quantiles) take(share float64) float64 {
	if q.count == 0 {
		return 0
	}
	bin := 0
	for left := int32(math.Ceil(share * float64(q.count))); left > q.bins[bin]; bin++ {
		left -= q.bins[bin]
	}
	clear(q.bins[:])
	q.count = 0
	return float64(bin - 2*maxLog)
}
