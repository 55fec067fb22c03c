package nlp_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/james-bowman/sparse"
	"gonum.org/v1/gonum/mat"

	"github.com/sqpkit/sqpkit/nlp"
)

func toDense(t *testing.T, a *nlp.Sparse, rows, cols int) *mat.Dense {
	t.Helper()
	if err := a.Check(rows, cols); err != nil {
		t.Fatal(err)
	}
	dense := mat.NewDense(rows, cols, nil)
	for i := range rows {
		columns, values := a.Row(i)
		for k, j := range columns {
			dense.Set(i, j, values[k])
		}
	}
	return dense
}

func TestFromMatrix(t *testing.T) {
	want := mat.NewDense(2, 3, []float64{4, 0, 1, 0, 5, 7})
	// Row 1 begins with an entry that is given twice, and row 0 is out of order.
	coo := sparse.NewCOO(2, 3, []int{1, 0, 1, 0, 1}, []int{1, 2, 1, 0, 2}, []float64{2, 1, 3, 4, 7})
	dok := sparse.NewDOK(2, 3)
	sparse.NewCSR(2, 3, []int{0, 2, 4}, []int{0, 2, 1, 2}, []float64{4, 1, 5, 7}).DoNonZero(dok.Set)
	csc := sparse.NewCSC(2, 3, []int{0, 1, 3, 5}, []int{0, 1, 1, 1, 0}, []float64{4, 2, 3, 7, 1})
	transposed := sparse.NewCSR(3, 2, []int{0, 1, 2, 4}, []int{0, 1, 1, 0}, []float64{4, 5, 7, 1})
	for name, m := range map[string]mat.Matrix{
		"dense": want, "COO": coo, "COO made CSR": coo.ToCSR(), "COO made CSC": coo.ToCSC(), "DOK": dok, "CSC": csc,
		"CSR":        sparse.NewCSR(2, 3, []int{0, 2, 5}, []int{2, 0, 1, 2, 1}, []float64{1, 4, 2, 7, 3}),
		"transposed": transposed.T(), "wrapped transpose": mat.Transpose{Matrix: transposed},
	} {
		if got := toDense(t, nlp.FromMatrix(m), 2, 3); !mat.Equal(got, want) {
			t.Errorf("%s: got %v", name, got.RawMatrix().Data)
		}
	}
}

// Gonum's structured matrices skip their zeros when they list entries, which
// would change the pattern from one evaluation to the next.
func TestFromMatrixKeepsThePattern(t *testing.T) {
	for name, build := range map[string]func(v float64) mat.Matrix{
		"dense":      func(v float64) mat.Matrix { return mat.NewDense(2, 2, []float64{1, v, 3, 4}) },
		"symmetric":  func(v float64) mat.Matrix { return mat.NewSymDense(2, []float64{1, v, 0, 4}) },
		"triangular": func(v float64) mat.Matrix { return mat.NewTriDense(2, mat.Upper, []float64{1, v, 0, 4}) },
		"band":       func(v float64) mat.Matrix { return mat.NewSymBandDense(3, 1, []float64{1, v, 3, 4, 5, 0}) },
		"diagonal":   func(v float64) mat.Matrix { return mat.NewDiagDense(3, []float64{1, v, 3}) },
	} {
		m := build(2)
		rows, cols := m.Dims()
		a, b := nlp.FromMatrix(m), nlp.FromMatrix(build(0))
		if !mat.Equal(toDense(t, a, rows, cols), m) || !slices.Equal(a.Ind, b.Ind) {
			t.Errorf("%s: got %+v, and with a zero %+v", name, a, b)
		}
	}
	if a := nlp.FromMatrix(mat.NewDiagDense(100, nil)); len(a.Ind) != 100 {
		t.Errorf("a diagonal of 100 has %d entries", len(a.Ind))
	}
}

func TestSparseCheck(t *testing.T) {
	for name, a := range map[string]nlp.Sparse{
		"shape":        {Rows: 1, Cols: 2, Ptr: []int{0, 0}},
		"short Ptr":    {Rows: 2, Cols: 2, Ptr: []int{0, 0}},
		"short Val":    {Rows: 2, Cols: 2, Ptr: []int{0, 1, 1}, Ind: []int{0}},
		"Ptr order":    {Rows: 2, Cols: 2, Ptr: []int{0, 2, 1}, Ind: []int{0}, Val: []float64{1}},
		"column order": {Rows: 2, Cols: 2, Ptr: []int{0, 2, 2}, Ind: []int{1, 0}, Val: []float64{1, 1}},
		"column range": {Rows: 2, Cols: 2, Ptr: []int{0, 1, 1}, Ind: []int{2}, Val: []float64{1}},
	} {
		if a.Check(2, 2) == nil {
			t.Errorf("%s: passed", name)
		}
	}
	if _, err := nlp.NewSparse(1, 1, []nlp.Entry{{Row: 1}}); err == nil {
		t.Error("an entry out of range passed")
	}
}

func ExampleNewSparse() {
	a, err := nlp.NewSparse(2, 2, []nlp.Entry{{Row: 1, Col: 0, Value: 2}, {Row: 0, Col: 1, Value: 1}, {Row: 1, Col: 0, Value: 3}})
	if err != nil {
		panic(err)
	}
	av, atw := make([]float64, 2), make([]float64, 2)
	a.Mul(av, []float64{1, 10})
	a.MulTrans(atw, []float64{1, 10})
	fmt.Println(av, atw)
	// Output: [10 5] [50 1]
}

// Rows of every length, with gaps and without, take each path of the products.
func TestProductsMatchDense(t *testing.T) {
	const rows, cols = 80, 90
	var entries []nlp.Entry
	for i := range rows {
		for k := range i / 2 {
			entries = append(entries, nlp.Entry{Row: i, Col: 3 + k*(1+i%2), Value: float64((i+k)%7 - 3)})
		}
	}
	a, err := nlp.NewSparse(rows, cols, entries)
	if err != nil {
		t.Fatal(err)
	}
	dense, v := toDense(t, a, rows, cols), make([]float64, cols)
	for j := range v {
		v[j] = float64(j%5 - 2)
	}
	var want, wantTrans mat.VecDense
	want.MulVec(dense, mat.NewVecDense(cols, v))
	wantTrans.MulVec(dense.T(), mat.NewVecDense(rows, v[:rows]))
	got := slices.Repeat([]float64{9}, cols)
	if a.Mul(got[:rows], v); !slices.Equal(got[:rows], want.RawVector().Data) {
		t.Errorf("Mul gives %v, want %v", got[:rows], want.RawVector().Data)
	}
	if a.MulTrans(got, v[:rows]); !slices.Equal(got, wantTrans.RawVector().Data) {
		t.Errorf("MulTrans gives %v, want %v", got, wantTrans.RawVector().Data)
	}
}
