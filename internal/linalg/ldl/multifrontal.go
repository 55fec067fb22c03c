package ldl

import (
	"errors"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/halt"
)

// errDelays reports that delayed pivots have used up the budget of work.
var errDelays = errors.New("ldl: too many delayed pivots")

// job is one numeric factorisation.
type job struct {
	whole     *Matrix // gives the signs and floors
	matrix    *Matrix // gives the values: whole, or what the light columns leave of it
	origin    []int32 // the node of whole at each position
	plan      *assembly
	threshold float64 // zero asks for static pivots
	budget    float64 // multiply-adds that one lane may spend
	stop      <-chan struct{}
	rule      pivotRule // for static pivots
	complete  bool      // whether to go on after too many negative pivots
}

// shared is what the lanes have in common. They write to disjoint parts of it.
type shared struct {
	job
	inverse   []float64  // by position: the inverse of a 1×1 pivot, or 1
	leftovers []leftover // by front
}

// leftover locates what a front passes to its parent: the columns that it
// could not eliminate, then the Schur complement, as one packed triangle.
type leftover struct {
	values, nodes int // offsets into the stacks of the front's lane
	delayed       int
}

func (j *job) interrupted() bool { return halt.Closed(j.stop) }

// multifrontal factorises along an assembly tree, after Duff and Reid.
type multifrontal struct {
	shared
	lanes  [branches + 1]lane
	fork   fork
	solver branchSolver
}

// lane is a sequence of fronts that one thread factorises.
type lane struct {
	front   frontal
	stack   []float64
	delayed []int32 // the positions of the delayed columns on the stack
	index   []int32
	runs    []int32
	factor  segment
	work    float64
	err     error
}

func (m *multifrontal) factor(j job, stock *vec.Stock) error {
	plan := j.plan
	m.shared = shared{j, vec.Take(stock, m.inverse, len(j.origin)), vec.Take(stock, m.leftovers, len(plan.fronts))}
	for i := range m.lanes {
		m.lanes[i].reset(&m.shared, i, stock)
	}
	if plan.forked {
		m.fork.both(m)
		for i := range branches {
			if err := m.lanes[i].err; err != nil {
				return err
			}
		}
	}
	return m.run(trunk)
}

// reset empties the lane, and makes the room that it needs without delays.
func (l *lane) reset(s *shared, id int, stock *vec.Stock) {
	f, need := &l.front, &s.plan.needs[id]
	f.shared, f.inertia, f.pairs, f.update.parallel = s, Inertia{}, f.pairs[:0], id == trunk
	f.reserve(need.size, need.size, stock)
	l.stack, l.delayed, l.work, l.err = vec.Take(stock, l.stack, need.stack)[:0], l.delayed[:0], 0, nil
	l.factor.reset(need, stock)
}

func (m *multifrontal) half(side int) { m.lanes[side].err = m.run(int32(side)) }

// run factorises the fronts of one lane.
func (m *multifrontal) run(id int32) error {
	l := &m.lanes[id]
	f := &l.front
	allowed := m.whole.Len() - m.whole.Positive // negative pivots in a definite matrix
	if id == trunk {
		allowed -= m.inertia().Negative
	}
	const pollWork = 1e6
	poll := pollWork
	for k := range m.plan.fronts {
		node := &m.plan.fronts[k]
		if node.lane != id {
			continue
		}
		summed := int(node.width)
		for c := node.child; c != none; c = m.plan.fronts[c].sister {
			summed += m.leftovers[c].delayed
		}
		// Delayed columns are charged as if eliminated, for the cost of trying.
		if l.work += eliminationWork(summed, int(node.below)); l.work > m.budget {
			return errDelays
		}
		f.reset(summed+int(node.below), summed)
		m.addEntries(f, node)
		m.addChildren(l, node)
		if err := f.eliminate(node.parent == none); err != nil {
			return err
		}
		if f.inertia.Negative > allowed && !m.complete {
			return ErrNegative
		}
		l.factor.store(f)
		m.leftovers[k] = l.push()
		if l.work > poll {
			if poll = l.work + pollWork; m.interrupted() {
				return ErrInterrupted
			}
		}
	}
	return nil
}

// addEntries puts the matrix's own columns into a new front, after the room
// for delayed ones.
func (m *multifrontal) addEntries(f *frontal, node *front) {
	s, values := m.plan, m.matrix.Val
	offset := f.summed - int(node.width)
	for c := range node.width {
		j := node.first + c
		f.nodes[offset+int(c)] = j
		column := f.column(offset + int(c))[offset:]
		column[c] = m.matrix.Diag[s.perm[j]]
		placeEntries(column, values, s.entries[s.colPtr[j]:s.colPtr[j+1]])
	}
	copy(f.nodes[f.summed:], s.rows[node.rows:])
}

// placeEntries is not inlined, since its caller has no registers to spare for the loop.
//
//go:noinline
func placeEntries(column, values []float64, entries []entry) {
	for _, e := range entries {
		column[e.row] = values[e.source]
	}
}

// addChildren adds the children's leftovers into the lane's front, and pops
// those that are on the lane's own stack.
func (m *multifrontal) addChildren(l *lane, node *front) {
	f := &l.front
	offset, next := int32(f.summed)-node.width, int32(0)
	values, nodes := len(l.stack), len(l.delayed)
	for c := node.child; c != none; c = m.plan.fronts[c].sister {
		child, left := &m.plan.fronts[c], m.leftovers[c]
		from := &m.lanes[child.lane]
		index := m.plan.inParent[child.rows:][:child.below]
		if offset > 0 {
			l.index = l.index[:0]
			for _, position := range from.delayed[left.nodes:][:left.delayed] {
				f.nodes[next], l.index = position, append(l.index, next)
				next++
			}
			for _, i := range index {
				l.index = append(l.index, offset+i)
			}
			index = l.index
		}
		l.addTriangle(index, from.stack[left.values:])
		if from == l {
			values, nodes = min(values, left.values), min(nodes, left.nodes)
		}
	}
	l.stack, l.delayed = l.stack[:values], l.delayed[:nodes]
}

// addTriangle adds a lower triangle, packed by columns, into the rows and
// columns index of the front. Large fronts mostly have long runs of consecutive
// indices, which can be added as vectors.
func (l *lane) addTriangle(index []int32, packed []float64) {
	const longRun = 12
	ends := l.runs[:0]
	for i := 1; i <= len(index) && len(index) >= 2*longRun; i++ {
		if i == len(index) || index[i] != index[i-1]+1 {
			ends = append(ends, int32(i))
		}
	}
	l.runs = ends
	byRuns := len(ends) > 0 && len(index) >= longRun*len(ends)
	for j, col := range index {
		column, rows := l.front.column(int(col)), index[j:]
		values := packed[:len(rows)]
		if packed = packed[len(rows):]; !byRuns {
			for i, v := range values {
				column[rows[i]] += v
			}
			continue
		}
		if int(ends[0]) == j {
			ends = ends[1:]
		}
		begin := j
		for _, end := range ends {
			kernel.Axpy(column[index[begin]:], 1, values[begin-j:int(end)-j])
			begin = int(end)
		}
	}
}

// push stacks what is left of the lane's front.
func (l *lane) push() leftover {
	f := &l.front
	left := leftover{len(l.stack), len(l.delayed), f.summed - f.done}
	l.delayed = append(l.delayed, f.nodes[f.done:f.summed]...)
	rest := f.size - f.done
	if need := left.values + triangle(rest); need > cap(l.stack) {
		l.stack = append(make([]float64, 0, 2*need), l.stack...)
	}
	for j := f.done; j < f.size; j++ {
		l.stack = append(l.stack, f.column(j)[j:]...)
	}
	return left
}

func (m *multifrontal) inertia() (sum Inertia) {
	for i := range m.lanes {
		in := m.lanes[i].front.inertia
		sum = Inertia{sum.Positive + in.Positive, sum.Negative + in.Negative, sum.Zero + in.Zero}
	}
	return sum
}
