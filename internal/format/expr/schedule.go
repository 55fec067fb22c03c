package expr

import "slices"

// blockWidth is the most units that run side by side: enough to hide the cost of
// decoding, and few enough for the registers to stay in cache.
const blockWidth = 128

// step is a run of sums, or a block: units of one kernel that run side by side.
// Its quantities are those from lo to hi.
type step struct {
	kernel *Kernel // nil for sums
	lo, hi Ref
	// The objective depends on none from objectiveEnd on.
	objectiveEnd Ref
	at           int32 // a block's registers start at memory[at]
	inputs       int32 // and its inputs, column by column, at Problem.inputs[inputs]
}

func (s *step) width() int { return int(s.hi - s.lo) }

// column returns register r of a block.
func (s *step) column(memory []float64, r register) []float64 {
	return memory[int(s.at)+int(r)*s.width():][:s.width()]
}

// input returns input i of each unit in a block.
func (p *Problem) input(s *step, i int) []Ref {
	return p.inputs[int(s.inputs)+i*s.width():][:s.width()]
}

// schedule numbers the quantities in the order of their evaluation, so that
// every sweep reads memory in order, and cuts them into steps.
func (p *Problem) schedule() {
	net := p.net
	inObjective := make([]bool, len(net.quantities))
	inObjective[p.objective] = true
	net.markOperands(inObjective)
	order := p.inOrder(inObjective)
	p.renumber(order)
	for r, end := Ref(net.leaves()), Ref(len(net.quantities)); r < end; {
		first := net.quantities[r]
		s := step{kernel: net.kernels[first.kernel], lo: r, objectiveEnd: r}
		for ; r < end; r++ {
			q := &net.quantities[r]
			if q.kernel != first.kernel || q.kernel != 0 && (q.level != first.level || r-s.lo == blockWidth) {
				break
			}
			if inObjective[order[int(r)-net.leaves()]] {
				s.objectiveEnd = r + 1
			}
		}
		if s.hi = r; s.kernel != nil {
			p.place(&s)
		}
		p.steps = append(grow(p.steps, 1), s)
		if s.kernel != nil && first.level == 1 {
			p.innermost = len(p.steps)
		}
	}
}

// markOperands marks all that the marked quantities depend on.
func (net *Network) markOperands(marked []bool) {
	for r := len(marked) - 1; r >= net.n; r-- {
		if q := &net.quantities[r]; marked[r] {
			for _, a := range net.operands[q.lo:q.hi] {
				marked[a] = true
			}
		}
	}
}

// outputs marks the objective and the rows among all quantities.
func (p *Problem) outputs() []bool {
	marked := make([]bool, len(p.net.quantities))
	marked[p.objective] = true
	for _, r := range p.rows {
		marked[r] = true
	}
	return marked
}

// inOrder returns the sums and units that the problem depends on, sorted by
// level. Within a level the units come first, grouped by kernel. In each group
// the objective's lead; otherwise they keep their order, since sums may use each
// other.
func (p *Problem) inOrder(inObjective []bool) []Ref {
	net, used := p.net, p.outputs()
	net.markOperands(used)
	var top int32
	order := make([]Ref, 0, len(used)-net.n)
	for _, leading := range [...]bool{true, false} {
		for r := net.leaves(); r < len(used); r++ {
			if used[r] && inObjective[r] == leading {
				order, top = append(order, Ref(r)), max(top, net.quantities[r].level)
			}
		}
	}
	last := len(net.kernels) - 1
	order, _ = bucket(order, last+1, func(r Ref) int { return last - int(net.quantities[r].kernel) })
	order, _ = bucket(order, int(top)+1, func(r Ref) int { return int(net.quantities[r].level) })
	return order
}

// renumber keeps only the given sums and units, in that order.
func (p *Problem) renumber(order []Ref) {
	net, leaves, size := p.net, p.net.leaves(), 1
	moved := make([]Ref, len(net.quantities))
	for j := range leaves {
		moved[j] = Ref(j)
	}
	for k, r := range order {
		moved[r] = Ref(leaves + k)
		size += int(net.quantities[r].hi - net.quantities[r].lo)
	}
	quantities := make([]quantity, leaves, leaves+len(order))
	degrees := append(make([]degree, 0, cap(quantities)), net.degrees[:leaves]...)
	operands, coefs := make([]Ref, 1, size), append(make([]float64, 0, size), 1)
	for _, r := range order {
		q := net.quantities[r]
		for _, a := range net.operands[q.lo:q.hi] {
			operands = append(operands, moved[a])
		}
		lo := len(coefs)
		coefs = append(coefs, net.coefs[q.lo:q.hi]...)
		q.lo, q.hi = int32(lo), int32(len(coefs))
		quantities, degrees = append(quantities, q), append(degrees, net.degrees[r])
	}
	net.quantities, net.degrees, net.operands, net.coefs = quantities, degrees, operands, coefs
	p.objective, p.rows = moved[p.objective], slices.Clone(p.rows)
	for i, r := range p.rows {
		p.rows[i] = moved[r]
	}
}

// bucket sorts items by a key below n, keeping equals in order. Those with key
// i end up in sorted[start[i]:start[i+1]].
func bucket[T any](items []T, n int, key func(T) int) (sorted []T, start []int32) {
	start = make([]int32, n+2)
	for _, item := range items {
		start[key(item)+2]++
	}
	for i := range n {
		start[i+2] += start[i+1]
	}
	sorted = make([]T, len(items))
	for _, item := range items {
		next := &start[key(item)+1]
		sorted[*next] = item
		*next++
	}
	return sorted, start[:n+1]
}

// place gives a block its registers, and fills those that never change.
func (p *Problem) place(s *step) {
	net, k, width := p.net, s.kernel, s.width()
	s.at, s.inputs = int32(len(p.memory)), int32(len(p.inputs))
	p.memory = p.memory[:len(p.memory)+k.kept*width]
	p.inputs = grow(p.inputs, k.inputs*width)[:len(p.inputs)+k.inputs*width]
	if len(p.scratch) < k.scratch*width {
		p.scratch = make([]float64, k.scratch*width)
	}
	registers, inputs := p.memory[s.at:], p.inputs[s.inputs:]
	for lane := range width {
		q := &net.quantities[int(s.lo)+lane]
		for i, a := range net.operands[q.lo:q.hi] {
			inputs[i*width+lane] = a
		}
		for i, v := range net.params[q.at:][:k.params] {
			registers[(k.inputs+i)*width+lane] = v
		}
		for _, c := range k.constants {
			registers[int(c.at)*width+lane] = c.value
		}
		q.at, q.stride = s.at+int32(lane), int32(width)
	}
	run(k.tape[stageFixed], registers, p.scratch, width)
}
