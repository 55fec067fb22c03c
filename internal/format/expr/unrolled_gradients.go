package expr

// partial is one entry of an unrolled gradient.
type partial struct {
	col, at int32
	coef    float64
}

func (e partial) multiple() multiple { return multiple{e.at, e.coef} }

// unroller differentiates the network in forward mode, on places in memory
// rather than on numbers. Most entries of most gradients are multiples of a
// number that is there already, and cost nothing to evaluate.
type unroller struct {
	net      *Network
	slopes   routine
	of       []span // each quantity's gradient, in no order of columns
	partials []partial
	credit   int // the products that may yet be written

	terms  []increment // of the gradient in hand, with columns for destinations
	totals []total
	place  []int32 // where each column was last put; stale unless it is found there
}

// unrollGain bounds a program's length, as a multiple of the network's size.
// Long gradients pass it, and are quicker by loops over their entries.
const unrollGain = 4

// newUnroller returns an unroller that writes into the given routine.
func newUnroller(p *Problem, slopes routine) *unroller {
	net := p.net
	size := len(net.operands) + len(net.quantities)
	return &unroller{
		net: net, slopes: slopes, credit: min(p.unrollGain*size, p.budget),
		of: make([]span, len(net.quantities)), place: make([]int32, net.n),
	}
}

// differentiate finds the gradients of the marked quantities, and of those that
// they need. It reports whether the credit sufficed.
func (u *unroller) differentiate(marked []bool) bool {
	net, links := u.net, 0
	for r := len(marked) - 1; r >= net.n; r-- {
		if marked[r] {
			links += net.markLinks(Ref(r), marked)
		}
	}
	u.partials = make([]partial, 0, 2*links)
	for r := net.n; r < len(marked); r++ {
		if marked[r] {
			if u.expand(Ref(r)); u.credit < 0 {
				return false
			}
			u.of[r] = u.collect()
		}
	}
	return true
}

// markLinks marks the quantities from whose gradients expand forms r's, and
// counts them.
func (net *Network) markLinks(r Ref, marked []bool) (links int) {
	net.chainRule(r, func(_, _ int32, a Ref) { marked[a] = true; links++ })
	return links
}

// expand lists the terms of ∇r. As in [Network.chainRule], the units in a sum are
// expanded in place.
func (u *unroller) expand(r Ref) {
	net := u.net
	u.terms = u.terms[:0]
	switch q := &net.quantities[r]; {
	case int(r) < net.n:
		u.addGradient(multiple{one, 1}, r)
	case q.kernel != 0:
		u.expandUnit(q, 1)
	default:
		for k := q.lo; k < q.hi && len(u.terms) <= u.credit; k++ {
			if a := net.operands[k]; int(a) >= net.n && net.quantities[a].kernel != 0 {
				u.expandUnit(&net.quantities[a], net.coefs[k])
			} else {
				u.addGradient(multiple{one, net.coefs[k]}, a)
			}
		}
	}
	u.credit -= len(u.terms)
}

func (u *unroller) expandUnit(q *quantity, coef float64) {
	first := u.net.kernels[q.kernel].first
	for i := range first {
		weight := q.derivativeOf(&first[i])
		weight.coef *= coef
		u.addGradient(weight, u.net.operands[int(q.lo)+first[i].i])
	}
}

func (u *unroller) addGradient(weight multiple, a Ref) {
	if int(a) < u.net.n {
		u.terms = append(u.terms, increment{int32(a), weight.at, one, weight.coef})
		return
	}
	for _, e := range u.partials[u.of[a].lo:u.of[a].hi] {
		u.terms = append(u.terms, increment{e.col, weight.at, e.at, weight.coef * e.coef})
	}
}

// collect adds up the terms by columns, and stores them as a gradient.
func (u *unroller) collect() span {
	lo := len(u.partials)
	row, totals := grow(u.partials, len(u.terms)), u.totals[:0]
	for _, t := range u.terms {
		if k := int(u.place[t.dst]); k < len(totals) && row[lo+k].col == t.dst {
			u.slopes.accumulate(&totals[k], product{t.a, t.b, t.coef})
			continue
		}
		u.place[t.dst] = int32(len(totals))
		row, totals = append(row, partial{col: t.dst}), append(totals, total{t.a, t.b, t.coef})
	}
	for k, sum := range totals {
		v := u.slopes.settle(sum)
		row[lo+k].at, row[lo+k].coef = v.at, v.coef
	}
	u.partials, u.totals = row, totals
	return span{int32(lo), int32(len(row))}
}

// gradient returns r's entries. A variable's one is stored in spare.
func (u *unroller) gradient(r Ref, spare *[1]partial) []partial {
	if int(r) < u.net.n {
		spare[0] = partial{int32(r), one, 1}
		return spare[:]
	}
	return u.partials[u.of[r].lo:u.of[r].hi]
}
