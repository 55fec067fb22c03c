// Package deep copies points and working sets into their destinations' own storage.
package deep

import "github.com/sqpkit/sqpkit/qp"

// CopyPoint makes dst a deep copy of src.
func CopyPoint(dst, src *qp.Point) {
	dst.X, dst.Y, dst.Z = append(dst.X[:0], src.X...), append(dst.Y[:0], src.Y...), append(dst.Z[:0], src.Z...)
	CopyWorking(&dst.Working, src.Working)
}

// CopyWorking makes dst a deep copy of src.
func CopyWorking(dst *qp.WorkingSet, src qp.WorkingSet) {
	dst.X, dst.C = append(dst.X[:0], src.X...), append(dst.C[:0], src.C...)
}
