package ipopt

import (
	"context"
	"errors"
	"runtime"
	"time"

	"github.com/sqpkit/sqpkit/framework"
)

var errProcessorTime = errors.New("max_cpu_time has passed")

// limitProcessorTime returns a context that ends once the process has used so much more of it.
// It looks at each iterate of s, and from time to time in between. A limit of zero is none.
func limitProcessorTime(ctx context.Context, s *framework.Settings, limit time.Duration) (context.Context, context.CancelFunc) {
	if limit == 0 {
		return ctx, func() {}
	}
	ctx, cancel := context.WithCancelCause(ctx)
	end := processorTime() + limit
	look := func() (left time.Duration) {
		if left = end - processorTime(); left <= 0 {
			cancel(errProcessorTime)
		}
		return left
	}
	s.Callback = both(s.Callback, func(*framework.Iteration) bool { return look() > 0 })
	go func() {
		for ctx.Err() == nil {
			select {
			case <-ctx.Done():
			case <-time.After(max(look()/time.Duration(runtime.NumCPU()), time.Millisecond)):
			}
		}
	}()
	return ctx, func() { cancel(nil) }
}
