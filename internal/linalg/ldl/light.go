package ldl

import (
	"slices"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/order"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/halt"
)

// light eliminates the short columns at the bottom of the tree, for which
// fronts would be all overhead, with static pivots. It leaves a Schur
// complement for the fronts; of a very sparse factor, it leaves nothing.
//
// The analysis works out where every update lands, so the numeric phase neither
// searches nor scatters. Columns go level by level and by length, which makes
// neighbours independent and their loops predictable.
type light struct {
	count          int     // of light columns, which take the first positions
	perm           []int32 // the node at each position
	kernel.Columns         // the light part of L
	// val holds the whole diagonal, then L's entries, then the rest's. The light
	// part of the diagonal ends as D⁻¹.
	val      []float64
	least    []float64 // what each light pivot must exceed, with its sign
	entryAt  []int32   // the place in val of each entry of the matrix
	targets  []int32   // the place in val of each update off the diagonal, in order of execution
	negative int       // pivots

	rest     Matrix // only the pattern and values
	restTree tree
}

// maxTargets bounds the memory for the targets of the updates.
const maxTargets = 1 << 26

// staysLight compares a supernode's updates with the cost of a front for it,
// in about nanoseconds. Above the lowest levels, supernodes form chains that
// would share a front, so only shorter ones stay light.
func staysLight(width, below, level int32) bool {
	if width+below <= 8 {
		return true
	}
	longest := 48.0
	if level > 8 {
		longest = 20
	}
	size := float64(width + below)
	return size <= longest && 0.45*eliminationWork(int(width), int(below)) < 80+25*float64(width)+0.4*size*size
}

// choose picks the light columns, which include all their descendants. It
// returns all the columns of t: the light ones in their order, then the others.
func (l *light) choose(t *tree) (columns []int32) {
	n := int32(len(t.perm))
	columns, level, sorted := t.spare(0), t.spare(1), t.spare(2)
	clear(level)
	count, last, updates := 0, n, 0
	for first, j, height := int32(0), int32(0), int32(0); j < n; j++ {
		if height = max(height, level[j]); t.continues(j + 1) { // n above a column that is not light
			continue
		}
		isLight := height < n && updates < maxTargets && staysLight(j+1-first, t.below[j], height)
		for height = 0; first <= j; first++ {
			if isLight {
				columns[count], count, updates = first, count+1, updates+triangle(int(t.below[first]))
			} else {
				last--
				columns[last], level[first] = first, n
			}
			if p := t.parent[first]; p != none {
				level[p] = max(level[p], min(level[first]+1, n))
			}
		}
	}
	sortByKey(sorted[:count], columns[:count], t.below, t.spare(3))
	sortByKey(columns[:count], sorted[:count], level, t.spare(3))
	slices.Reverse(columns[count:])
	l.count = count
	return columns
}

// sortByKey is a stable counting sort of src by key, which is less than len(start).
func sortByKey(dst, src, key, start []int32) {
	clear(start)
	for _, v := range src {
		start[key[v]]++
	}
	for k, sum := 0, int32(0); int(sum) < len(src); k++ {
		start[k], sum = sum, sum+start[k]
	}
	for _, v := range src {
		dst[start[key[v]]] = v
		start[key[v]]++
	}
}

// analyse splits t, which it spoils, into the light columns and the rest, and
// has s analyse the rest.
func (l *light) analyse(g *graph, t *tree, s *assembly, stock *vec.Stock) {
	l.split(g, t, stock)
	l.layOut(g, t)
	s.analyse(&graph{Graph: order.Graph{Ptr: l.rest.Ptr, Adj: l.rest.Ind}}, &l.restTree, nil, stock)

	// The fronts have reordered the rest. Its diagonal moves with them.
	count, old := int32(l.count), t.spare(0)
	copy(old, l.perm[count:])
	for k, v := range s.perm {
		l.perm[l.count+k], s.perm[k] = old[v], int32(k)
	}
	if len(s.perm) > 0 {
		for p, i := range l.Ind {
			if i >= count {
				l.Ind[p] = count + s.place[i-count]
			}
		}
	}
}

// split renumbers t.place and t.parent so that the light columns come first, and
// sizes the storage.
func (l *light) split(g *graph, t *tree, stock *vec.Stock) {
	columns, position, parent := l.choose(t), t.spare(1), t.spare(2)
	n, count := len(columns), int32(l.count)
	l.perm, l.Ptr = vec.Take(stock, l.perm, n), vec.Take(stock, l.Ptr, l.count+1)
	for k, j := range columns {
		v := t.perm[j]
		position[j], l.perm[k], t.place[v] = int32(k), v, int32(k)
	}
	r, size := &l.restTree, n-l.count
	r.perm, r.parent, r.below, r.scratch = vec.Take(stock, r.perm, size), vec.Take(stock, r.parent, size), vec.Take(stock, r.below, size), t.scratch
	updates, restEntries, possible := 0, 0, len(g.Adj)/2
	for k, j := range columns {
		up, below := t.parent[j], t.below[j]
		if up != none {
			up = position[up]
		}
		if parent[k] = up; k < l.count {
			l.Ptr[k+1], updates = l.Ptr[k]+below, updates+triangle(int(below)-1)
			if up >= count {
				possible += triangle(int(below) - 1)
			}
		} else {
			k -= l.count
			r.perm[k], r.parent[k], r.below[k] = int32(k), max(up-count, none), below
			restEntries += int(below)
		}
	}
	copy(t.parent, parent)
	l.Ind, l.targets = vec.Take(stock, l.Ind, int(l.Ptr[count])), vec.Take(stock, l.targets, updates)
	l.entryAt = vec.Take(stock, l.entryAt, len(g.Adj)/2)
	l.rest.Ptr, l.rest.Ind = vec.Take(stock, l.rest.Ptr, size+1)[:1], vec.Take(stock, l.rest.Ind, min(restEntries, possible))[:0]
}

// reserve makes room for the values.
func (l *light) reserve(stock *vec.Stock) {
	n, r := len(l.perm), &l.rest
	firstOfRest := n + len(l.Ind)
	l.val, l.least = vec.Take(stock, l.val, firstOfRest+len(r.Ind)), vec.Take(stock, l.least, l.count)
	r.Diag, l.Val, r.Val = l.val[l.count:n], l.val[n:firstOfRest], l.val[firstOfRest:]
}

// factor eliminates the light columns of a, and so computes l.rest.
func (l *light) factor(rule pivotRule, stop <-chan struct{}) error {
	l.load(rule)
	const pollColumns = 1 << 14
	targets := l.targets
	for k := 0; k < l.count; {
		end := min(k+pollColumns, l.count)
		if k, targets = l.Eliminate(k, l.val, l.val[:end], l.least, targets); k < end {
			d, err := rule.replace(l.perm[k], l.val[k])
			if err != nil {
				return err
			}
			l.negative += isNegative(d) - isNegative(l.least[k])
			l.val[k], l.least[k] = d, d/2
		} else if halt.Closed(stop) {
			return ErrInterrupted
		}
	}
	return nil
}

func (l *light) load(rule pivotRule) {
	a := rule.a
	kernel.Gather(l.val, a.Diag, l.perm)
	clear(l.val[len(l.perm):])
	kernel.Scatter(l.val, a.Val, l.entryAt)
	l.negative = rule.bound(l.least, l.val, l.perm[:l.count])
}
