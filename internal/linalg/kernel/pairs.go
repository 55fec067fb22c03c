package kernel

// Pairs is columns of a unit lower triangular matrix L that come in twos, under
// 2×2 pivots. Pair k is on the entries Nodes[k] of a vector, and has values in the rows
// Ind[Ptr[k]:Ptr[k+1]]. Val holds them all in turn, two for each row.
//
// Like those of [Columns], its methods trust their arguments.
type Pairs struct {
	Nodes    [][2]int32
	Ptr, Ind []int32
	Val      []float64
}

// Forward applies L⁻¹ to x, and then the symmetric 2×2 blocks that have the given
// diagonal, by node, and couplings, by pair.
func (c *Pairs) Forward(x, diagonal, couplings []float64) {
	best.forwardPairs(x, c.Nodes, c.Ptr, c.Ind, c.Val, diagonal, couplings)
}

// Backward applies L⁻ᵀ to x.
func (c *Pairs) Backward(x []float64) { best.backwardPairs(x, c.Nodes, c.Ptr, c.Ind, c.Val) }

// Eliminate turns the entries B under pair k into those of L, given the inverse
// [p q; q r] of its pivot. It subtracts L·Bᵀ from all as [Columns.Eliminate] does, and
// returns the unused targets.
func (c *Pairs) Eliminate(k int, p, q, r float64, all []float64, targets []int32) []int32 {
	ind := c.Ind[c.Ptr[k]:c.Ptr[k+1]]
	used := len(ind) * (len(ind) - 1) / 2
	best.updatePair(all, ind, c.Val[2*(c.Ptr[k]-c.Ptr[0]):][:2*len(ind)], targets[:used], p, q, r)
	return targets[used:]
}

func forwardPairsGo(x []float64, nodes [][2]int32, ptr, ind []int32, val, diagonal, couplings []float64) {
	for k, pair := range nodes {
		i, j := pair[0], pair[1]
		y, z := x[i], x[j]
		x[i], x[j] = diagonal[i]*y+couplings[k]*z, couplings[k]*y+diagonal[j]*z
		for _, u := range ind[ptr[k]:ptr[k+1]] {
			x[u] -= val[0]*y + val[1]*z
			val = val[2:]
		}
	}
}

func backwardPairsGo(x []float64, nodes [][2]int32, ptr, ind []int32, val []float64) {
	at := len(val) - 2
	for k := len(nodes) - 1; k >= 0; k-- {
		i, j := nodes[k][0], nodes[k][1]
		y, z := x[i], x[j]
		for p := ptr[k+1] - 1; p >= ptr[k]; p, at = p-1, at-2 {
			known := x[ind[p]]
			y, z = y-val[at]*known, z-val[at+1]*known
		}
		x[i], x[j] = y, z
	}
}

func updatePairGo(all []float64, ind []int32, val []float64, targets []int32, p, q, r float64) {
	for k, u := range ind {
		x, y := val[2*k], val[2*k+1]
		val[2*k], val[2*k+1] = p*x+q*y, q*x+r*y
		all[u] -= x*val[2*k] + y*val[2*k+1]
		for m, at := range targets[:k] {
			all[at] -= x*val[2*m] + y*val[2*m+1]
		}
		targets = targets[k:]
	}
}
