package ldl

import (
	"cmp"
	"slices"
)

// eliminationWork returns the multiply-adds that eliminate the first width
// columns of a front.
func eliminationWork(width, below int) float64 {
	size, rest := float64(width+below), float64(below)
	return (size*size*size - rest*rest*rest) / 6
}

// The lanes: two that run side by side on disjoint subtrees, then the trunk.
// Their number is fixed, so that no result depends on the number of cores.
const (
	branches = 2
	trunk    = branches
)

// parallelCost is the least cost, in about nanoseconds, that repays waking
// another thread.
const parallelCost = 4e5

// schedule gives each front a lane. It moves the root of the costliest subtree
// to the trunk until the subtrees can be dealt evenly to the branches.
func (s *assembly) schedule() {
	s.work, s.subtrees, s.second = 0, s.subtrees[:0], s.second[:0]
	total := 0.0
	for k := range s.fronts {
		f := &s.fronts[k]
		work, size := eliminationWork(int(f.width), int(f.below)), float64(f.width+f.below)
		s.work += work
		f.lane, f.cost = trunk, f.cost+60*float64(1+f.width)+size*size/2+work/20
		if f.parent != none {
			s.fronts[f.parent].cost += f.cost
		} else {
			s.subtrees, total = append(s.subtrees, int32(k)), total+f.cost
		}
	}
	if s.forked = total >= parallelCost; !s.forked {
		return
	}
	const maxSplits = 64
	for splits := 0; !s.deal() && splits < maxSplits; splits++ {
		root := &s.fronts[s.subtrees[0]]
		root.lane, s.subtrees = trunk, slices.Delete(s.subtrees, 0, 1)
		for c := root.child; c != none; c = s.fronts[c].sister {
			s.subtrees = append(s.subtrees, c)
		}
	}
	for k := len(s.fronts) - 1; k >= 0; k-- {
		f := &s.fronts[k]
		if f.parent != none && s.fronts[f.parent].lane != trunk {
			f.lane = s.fronts[f.parent].lane
		}
		if f.lane != 1 {
			continue
		}
		if last := len(s.second) - 1; last >= 0 && s.second[last].begin == f.first+f.width {
			s.second[last].begin = f.first
		} else {
			s.second = append(s.second, span{f.first, f.first + f.width})
		}
	}
}

// deal gives each subtree, costliest first, to the branch with less to do, and
// reports whether the loads are even.
func (s *assembly) deal() bool {
	slices.SortFunc(s.subtrees, func(a, b int32) int {
		return cmp.Or(cmp.Compare(s.fronts[b].cost, s.fronts[a].cost), cmp.Compare(a, b))
	})
	var load [branches]float64
	for _, k := range s.subtrees {
		f := &s.fronts[k]
		if f.lane = 0; load[1] < load[0] {
			f.lane = 1
		}
		load[f.lane] += f.cost
	}
	return max(load[0], load[1]) <= 1.15*min(load[0], load[1])
}

// need is the storage that a lane uses if no pivot is delayed.
type need struct {
	size  int // of the largest front
	stack int
	// The rest count its part of L.
	columns, sparseEntries int
	panels, panelRows      int
	panelEntries           int
}

// measure fills s.needs, so that no storage has to grow by copying.
func (s *assembly) measure() {
	clear(s.needs[:])
	var stacked [branches + 1]int
	for k := range s.fronts {
		f := &s.fronts[k]
		n, width, size := &s.needs[f.lane], int(f.width), int(f.width+f.below)
		for c := f.child; c != none; c = s.fronts[c].sister {
			if child := &s.fronts[c]; child.lane == f.lane {
				stacked[f.lane] -= triangle(int(child.below))
			}
		}
		stacked[f.lane] += triangle(int(f.below))
		n.size, n.stack = max(n.size, size), max(n.stack, stacked[f.lane])
		if entries := width*size - triangle(width); suitsPanel(width, size) {
			n.panels, n.panelRows, n.panelEntries = n.panels+1, n.panelRows+size, n.panelEntries+entries
		} else {
			n.columns, n.sparseEntries = n.columns+width, n.sparseEntries+entries
		}
	}
}

// triangle returns the number of entries in a triangle of order n.
func triangle(n int) int { return n * (n + 1) / 2 }
