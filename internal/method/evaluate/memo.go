package evaluate

import (
	"math"
	"math/bits"
	"slices"
)

// A memo holds at most mostPoints, and mostValues numbers.
const mostPoints, mostValues = 1 << 16, 1 << 22

// key stands for a point. Two of a billion points share one with a chance of 1e-21.
type key [2]uint64

func keyOf(x []float64) key {
	const odd1, odd2 = 0x9e3779b97f4a7c15, 0xd1342543de82ef95
	k := key{odd2, odd1}
	for _, v := range x {
		b := math.Float64bits(v)
		hi1, lo1 := bits.Mul64(k[0]^b, odd1)
		hi2, lo2 := bits.Mul64(k[1]+bits.RotateLeft64(b, 32), odd2)
		k = key{lo1 ^ hi2, lo2 + hi1}
	}
	return k
}

// record is what is known of a point.
type record struct {
	key    key
	have   functions
	queued bool  // for a worker
	err    error // of the last call
}

// memo remembers the latest points' values: the objective, and then the constraints.
type memo struct {
	width   int
	records []record
	values  []float64
	index   map[key]int // empty while there is one record, as there is with given derivatives
	oldest  int
}

// reset forgets all points. Each will have the given number of values.
func (m *memo) reset(width int) {
	clear(m.index)
	m.width, m.records, m.values, m.oldest = width, m.records[:0], m.values[:0], 0
}

// capacity returns the most points that are held.
func (m *memo) capacity() int { return min(max(mostValues/m.width, 8), mostPoints) }

// row returns the values of the record in a slot. They move when another is added.
func (m *memo) row(slot int) []float64 { return m.values[slot*m.width:][:m.width:m.width] }

// find returns the slot of a point's record, which is empty if the point is new.
func (m *memo) find(k key) (slot int) {
	if len(m.records) == 1 {
		if m.records[0].key == k {
			return 0
		} else if m.index == nil {
			m.index = make(map[key]int)
		}
		m.index[m.records[0].key] = 0
	}
	slot, ok := m.index[k]
	if ok {
		return slot
	}
	if slot = len(m.records); slot < m.capacity() {
		m.records = append(m.records, record{})
		m.values = slices.Grow(m.values, m.width)[:len(m.values)+m.width]
	} else {
		slot, m.oldest = m.oldest, (m.oldest+1)%slot
		delete(m.index, m.records[slot].key)
	}
	m.records[slot] = record{key: k}
	clear(m.row(slot))
	if len(m.records) > 1 {
		m.index[k] = slot
	}
	return slot
}
