// Package alloctest counts a function's own allocations, for tests.
//
// The runtime allocates a cache once for each type assertion, on a call that it
// picks at random. A count that is repeated soon has none of those in it, whereas
// the function's own allocations are in every one.
package alloctest

import "testing"

// Tries is more than the number of counts that the runtime can spoil.
const Tries = 20

// PerRun is the least of several counts by [testing.AllocsPerRun].
func PerRun(runs int, f func()) float64 {
	least := testing.AllocsPerRun(runs, f)
	for try := 1; try < Tries && least > 0; try++ {
		least = min(least, testing.AllocsPerRun(runs, f))
	}
	return least
}
