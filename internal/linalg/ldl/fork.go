package ldl

import (
	"sync"
	"sync/atomic"
)

// halves is work in two independent parts, numbered 0 and 1.
type halves interface{ half(side int) }

// fork runs two halves side by side, without allocating after its first use.
type fork struct {
	work     halves
	offered  atomic.Bool // the second half is waiting for a taker
	finished sync.WaitGroup
	second   func()
}

// both runs the first half itself and offers the second to a new goroutine.
// If that has not started in time, as on a busy machine, it runs both.
func (f *fork) both(work halves) {
	if f.second == nil {
		f.second = f.claim
	}
	f.work = work
	f.finished.Add(1)
	f.offered.Store(true)
	go f.second()
	work.half(0)
	f.claim()
	f.finished.Wait()
}

func (f *fork) claim() {
	if f.offered.CompareAndSwap(true, false) {
		f.work.half(1)
		f.finished.Done()
	}
}
