//go:build !amd64 || noasm

package smallmat

// Without assembly, the kernels below are never called.
const vectorised = false

func mulVec(_, _ *float64, _ int, _ *float64, _, _ int)         {}
func addTransMulVec(_, _ *float64, _ int, _ *float64, _, _ int) {}
func mulAdd(_ *float64, _ int, _ *float64, _, _ int, _ *float64, _, _, _, _ int, _ *float64, _, _ int) {
}
func mirror(_ *float64, _, _ int, _ bool) {}

// Prefetch would begin to load its argument into the cache.
func Prefetch([]float64) {}
