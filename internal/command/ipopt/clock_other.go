//go:build !unix

package ipopt

import "time"

var processStart = time.Now()

// processorTime has only the wall clock to go by here.
func processorTime() time.Duration { return time.Since(processStart) }
