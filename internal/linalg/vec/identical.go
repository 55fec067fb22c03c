package vec

import "unsafe"

// Identical reports whether a and b have the same bits, at the speed of a memory
// comparison.
func Identical[T bool | int | float64](a, b []T) bool { return asString(a) == asString(b) }

func asString[T bool | int | float64](v []T) string {
	return unsafe.String((*byte)(unsafe.Pointer(unsafe.SliceData(v))), len(v)*int(unsafe.Sizeof(v[0])))
}
