package callback

import (
	"fmt"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/mat"
)

// RestoreDense follows a call that got dst with the storage own. If the call gave dst other
// storage, as CloneFrom, Reset and assignment do, the entries move to own, and dst has that again.
func RestoreDense(dst *mat.Dense, own blas64.General) error {
	got := dst.RawMatrix()
	if got.Rows == own.Rows && got.Cols == own.Cols && got.Stride == own.Stride && &got.Data[0] == &own.Data[0] {
		return nil
	}
	defer dst.SetRawMatrix(own)
	if got.Rows != own.Rows || got.Cols != own.Cols {
		return resized(got.Rows, got.Cols, own.Rows, own.Cols)
	}
	entries := mat.DenseCopyOf(dst) // they may lie in own, with another stride
	clear(own.Data)
	dst.SetRawMatrix(own)
	dst.Copy(entries)
	return nil
}

// RestoreSym is [RestoreDense] for a symmetric matrix.
func RestoreSym(dst *mat.SymDense, own blas64.Symmetric) error {
	got := dst.RawSymmetric()
	if got.N == own.N && got.Stride == own.Stride && &got.Data[0] == &own.Data[0] {
		return nil
	}
	defer dst.SetRawSymmetric(own)
	if got.N != own.N {
		return resized(got.N, got.N, own.N, own.N)
	}
	entries := mat.NewSymDense(own.N, nil)
	entries.CopySym(dst)
	clear(own.Data)
	dst.SetRawSymmetric(own)
	dst.CopySym(entries)
	return nil
}

func resized(rows, cols, wantRows, wantCols int) error {
	return fmt.Errorf("dst was replaced by a %d×%d matrix, want %d×%d", rows, cols, wantRows, wantCols)
}
