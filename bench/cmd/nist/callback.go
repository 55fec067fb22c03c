package main

import "C"

import "unsafe"

//export evaluate
func evaluate(_ unsafe.Pointer, m, n C.int, x, residuals, jacobian *C.double, stride, flag C.int) C.int {
	floats := func(p *C.double, length C.int) []float64 { return unsafe.Slice((*float64)(p), length) }
	switch p := running; flag {
	case 1:
		p.data.residuals(floats(residuals, m), floats(x, n))
	case 2:
		b, columns := floats(x, n), floats(jacobian, stride*n)
		for i, predictors := range p.data.x {
			p.data.curve(p.row, b, predictors)
			for j, v := range p.row {
				columns[j*int(stride)+i] = v
			}
		}
	}
	return 0
}
