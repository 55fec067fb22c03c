package main

/*
#cgo pkg-config: cminpack
#include <cminpack.h>

extern int evaluate(void*, int, int, double*, double*, double*, int, int);

// lmderWith calls lmder with its recommended scaling and first radius. work has room for
// m·n + 2m + 5n numbers.
static int lmderWith(int m, int n, double *x, double tol, double *work, int *pivots, int *counts) {
	double *f = work + m*n, *wm = f + m, *w = wm + m;
	return lmder((cminpack_funcder_mn)evaluate, 0, m, n, x, f, work, m, tol, tol, 0, 10000,
		w, 1, 100, 0, counts, counts + 1, pivots, w + n, w + 2*n, w + 3*n, w + 4*n, wm);
}

static void callBack(int times) {
	while (times-- > 0) evaluate(0, 0, 0, 0, 0, 0, 0, 0);
}
*/
import "C"

import "slices"

// minpack holds lmder's workspace for one data set.
type minpack struct {
	data      *dataSet
	row, work []float64
	pivots    []C.int
	counts    []C.int // of the residuals' and the Jacobian's calls
}

// running is the solve whose functions lmder calls.
var running *minpack

func newMinpack(d *dataSet) *minpack {
	m, n := len(d.y), len(d.certified)
	return &minpack{data: d, row: make([]float64, n), work: make([]float64, m*n+2*m+5*n), pivots: make([]C.int, n), counts: make([]C.int, 2)}
}

// solve returns lmder's answer, and the number of its calls into Go.
func (p *minpack) solve(start []float64, tolerance float64) (x []float64, calls int) {
	running, x = p, slices.Clone(start)
	C.lmderWith(C.int(len(p.data.y)), C.int(len(x)), (*C.double)(&x[0]), C.double(tolerance), (*C.double)(&p.work[0]), &p.pivots[0], &p.counts[0])
	return x, int(p.counts[0] + p.counts[1])
}

// callBack makes calls from C into Go that do nothing.
func callBack(times int) { C.callBack(C.int(times)) }
