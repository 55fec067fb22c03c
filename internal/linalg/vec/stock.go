package vec

import "unsafe"

// Stock holds storage that one phase of a computation is done with, to be cut up for the
// next. The first touch of a new page costs as much as several passes over it, and the
// collector would free the old ones too late. The zero value is empty.
//
// It serves only types that hold no pointers.
type Stock struct{ blocks [][]uint64 }

const (
	word = int(unsafe.Sizeof(uint64(0)))
	// leastBlock is the size in bytes below which storage is not worth passing on.
	leastBlock = 1024
)

// Release moves the storage of *v, which nothing else may share, to s, and makes *v nil.
// A nil stock takes nothing.
func Release[T any](s *Stock, v *[]T) {
	first := unsafe.Pointer(unsafe.SliceData(*v))
	size := cap(*v) * int(unsafe.Sizeof((*v)[0]))
	if s == nil || size < leastBlock || int(uintptr(first))%word != 0 {
		return
	}
	if s.blocks == nil {
		s.blocks = make([][]uint64, 0, 16)
	}
	s.blocks, *v = append(s.blocks, unsafe.Slice((*uint64)(first), size/word)), nil
}

// Take is [Resize], but cuts new storage from s if it can. s may be nil.
func Take[T any](s *Stock, v []T, n int) []T {
	if cap(v) >= n {
		return v[:n]
	}
	if block := s.cut((n*int(unsafe.Sizeof(v[0])) + word - 1) / word); len(block) > 0 {
		return unsafe.Slice((*T)(unsafe.Pointer(&block[0])), n)
	}
	return make([]T, n)
}

// cut returns so many zeros from the shortest block that has room, or nil.
func (s *Stock) cut(words int) []uint64 {
	if s == nil {
		return nil
	}
	var best *[]uint64
	for i, b := range s.blocks {
		if len(b) >= words && (best == nil || len(b) < len(*best)) {
			best = &s.blocks[i]
		}
	}
	if best == nil {
		return nil
	}
	piece := (*best)[:words]
	*best = (*best)[words:]
	clear(piece)
	return piece
}
