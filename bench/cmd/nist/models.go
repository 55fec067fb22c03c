package main

import "math"

// curve returns a model's value for the parameters b at the predictors x. Unless g is nil,
// it stores the derivatives there.
type curve func(g, b, x []float64) float64

// curves holds the model that each data set states.
var curves = map[string]curve{
	"Bennett5": bennett, "BoxBOD": saturation, "Chwirut1": chwirut, "Chwirut2": chwirut, "DanWood": power,
	"ENSO": enso, "Eckerle4": eckerle, "Gauss1": gauss, "Gauss2": gauss, "Gauss3": gauss,
	"Hahn1": rational, "Kirby2": rational, "Thurber": rational,
	"Lanczos1": lanczos, "Lanczos2": lanczos, "Lanczos3": lanczos, "MGH09": mgh09, "MGH10": mgh10, "MGH17": mgh17,
	"Misra1a": saturation, "Misra1b": misraB, "Misra1c": misraC, "Misra1d": misraD,
	"Nelson": nelson, "Rat42": rat42, "Rat43": rat43, "Roszman1": roszman,
}

func bennett(g, b, x []float64) float64 {
	log := math.Log(b[1] + x[0])
	u := math.Exp(-log / b[2])
	if g != nil {
		g[0], g[1], g[2] = u, -b[0]*u/(b[2]*(b[1]+x[0])), b[0]*u*log/(b[2]*b[2])
	}
	return b[0] * u
}

func saturation(g, b, x []float64) float64 {
	e := math.Exp(-b[1] * x[0])
	if g != nil {
		g[0], g[1] = 1-e, b[0]*x[0]*e
	}
	return b[0] * (1 - e)
}

func chwirut(g, b, x []float64) float64 {
	d := b[1] + b[2]*x[0]
	y := math.Exp(-b[0]*x[0]) / d
	if g != nil {
		g[0], g[1], g[2] = -x[0]*y, -y/d, -x[0]*y/d
	}
	return y
}

func power(g, b, x []float64) float64 {
	log := math.Log(x[0])
	u := math.Exp(b[1] * log)
	if g != nil {
		g[0], g[1] = u, b[0]*u*log
	}
	return b[0] * u
}

func enso(g, b, x []float64) float64 {
	y := b[0]
	for k := 0; k < 9; k += 3 {
		period := b[k]
		if k == 0 {
			period = 12
		}
		angle := 2 * math.Pi * x[0] / period
		sin, cos := math.Sincos(angle)
		if y += b[k+1]*cos + b[k+2]*sin; g != nil {
			g[k], g[k+1], g[k+2] = (b[k+1]*sin-b[k+2]*cos)*angle/period, cos, sin
			g[0] = 1
		}
	}
	return y
}

func eckerle(g, b, x []float64) float64 {
	z := (x[0] - b[2]) / b[1]
	u := math.Exp(-z*z/2) / b[1]
	if g != nil {
		g[0], g[1], g[2] = u, b[0]*u*(z*z-1)/b[1], b[0]*u*z/b[1]
	}
	return b[0] * u
}

// decay is the term b[height]·exp(−b[rate]·x).
func decay(g, b []float64, x float64, height, rate int) float64 {
	e := math.Exp(-b[rate] * x)
	if g != nil {
		g[height], g[rate] = e, -x*b[height]*e
	}
	return b[height] * e
}

func gauss(g, b, x []float64) float64 {
	y := decay(g, b, x[0], 0, 1)
	for k := 2; k < 8; k += 3 {
		z := (x[0] - b[k+1]) / b[k+2]
		e := math.Exp(-z * z)
		if y += b[k] * e; g != nil {
			slope := 2 * b[k] * e * z / b[k+2]
			g[k], g[k+1], g[k+2] = e, slope, slope*z
		}
	}
	return y
}

func lanczos(g, b, x []float64) float64 {
	return decay(g, b, x[0], 0, 1) + decay(g, b, x[0], 2, 3) + decay(g, b, x[0], 4, 5)
}

func mgh17(g, b, x []float64) float64 {
	if g != nil {
		g[0] = 1
	}
	return b[0] + decay(g, b, x[0], 1, 3) + decay(g, b, x[0], 2, 4)
}

// rational is a ratio of two polynomials of one degree, where the second begins with 1.
func rational(g, b, x []float64) float64 {
	degree := len(b) / 2
	above, below := 0.0, 0.0
	for k := degree; k > 0; k-- {
		above, below = (above+b[k])*x[0], (below+b[degree+k])*x[0]
	}
	y := (above + b[0]) / (below + 1)
	if g != nil {
		g[0] = 1 / (below + 1)
		for k := 1; k <= degree; k++ {
			g[k] = g[k-1] * x[0]
			g[degree+k] = -y * g[k]
		}
	}
	return y
}

func mgh09(g, b, x []float64) float64 {
	t := x[0]
	d := t*t + t*b[2] + b[3]
	u := (t*t + t*b[1]) / d
	if g != nil {
		g[0], g[1], g[2], g[3] = u, b[0]*t/d, -b[0]*u*t/d, -b[0]*u/d
	}
	return b[0] * u
}

func mgh10(g, b, x []float64) float64 {
	d := x[0] + b[2]
	e := math.Exp(b[1] / d)
	if g != nil {
		g[0], g[1], g[2] = e, b[0]*e/d, -b[0]*e*b[1]/(d*d)
	}
	return b[0] * e
}

func misraB(g, b, x []float64) float64 {
	u := 1 / (1 + b[1]*x[0]/2)
	if g != nil {
		g[0], g[1] = 1-u*u, b[0]*x[0]*u*u*u
	}
	return b[0] * (1 - u*u)
}

func misraC(g, b, x []float64) float64 {
	u := 1 / math.Sqrt(1+2*b[1]*x[0])
	if g != nil {
		g[0], g[1] = 1-u, b[0]*x[0]*u*u*u
	}
	return b[0] * (1 - u)
}

func misraD(g, b, x []float64) float64 {
	u := 1 / (1 + b[1]*x[0])
	if g != nil {
		g[0], g[1] = b[1]*x[0]*u, b[0]*x[0]*u*u
	}
	return b[0] * b[1] * x[0] * u
}

func nelson(g, b, x []float64) float64 {
	u := x[0] * math.Exp(-b[2]*x[1])
	if g != nil {
		g[0], g[1], g[2] = 1, -u, b[1]*u*x[1]
	}
	return b[0] - b[1]*u
}

func rat42(g, b, x []float64) float64 {
	e := math.Exp(b[1] - b[2]*x[0])
	u := 1 / (1 + e)
	if g != nil {
		g[0], g[1], g[2] = u, -b[0]*u*u*e, b[0]*u*u*e*x[0]
	}
	return b[0] * u
}

func rat43(g, b, x []float64) float64 {
	e := math.Exp(b[1] - b[2]*x[0])
	log := math.Log(1 + e)
	u := math.Exp(-log / b[3])
	if g != nil {
		slope := b[0] * u * e / (b[3] * (1 + e))
		g[0], g[1], g[2], g[3] = u, -slope, slope*x[0], b[0]*u*log/(b[3]*b[3])
	}
	return b[0] * u
}

func roszman(g, b, x []float64) float64 {
	d := x[0] - b[3]
	if g != nil {
		u := 1 / (math.Pi * (d*d + b[2]*b[2]))
		g[0], g[1], g[2], g[3] = 1, -x[0], -d*u, -b[2]*u
	}
	return b[0] - b[1]*x[0] - math.Atan(b[2]/d)/math.Pi
}
