package expr

import "math"

// Op is an operation. A comparison or a logical operation gives 1 or 0, and
// takes any number but zero as true. An undefined operand makes it undefined,
// unless the other operand of And or Or decides the matter.
type Op uint8

// Operations of one operand, then, from Add, of two.
const (
	opConst Op = iota
	opVar
	opParam
	opIf
	opLowerPower // aᵇ, where the third operand is aᵇ⁺¹
	opSinCos     // only on a tape: the sine goes to dst, and the cosine to c

	Neg
	Abs
	Sqrt
	Exp
	Log
	Log10
	Sin
	Cos
	Tan
	Asin
	Acos
	Atan
	Sinh
	Cosh
	Tanh
	Asinh
	Acosh
	Atanh
	Floor
	Ceil
	Trunc
	Round // halves away from zero
	Not

	Add // these four are in the order of package kernel's
	Sub
	Mul
	Div
	Pow
	Atan2
	Min
	Max
	Rem // with the sign of the dividend
	Less
	LessEq
	Equal
	And
	Or
)

// Apply returns op(a, b), or op(a) for an operation of one operand.
func (op Op) Apply(a, b float64) float64 {
	if op < Add {
		return unary[op](a)
	}
	return binary[op](a, b)
}

// unary holds the function of each operation of one operand.
var unary = [Add]func(float64) float64{
	Neg: func(a float64) float64 { return -a },
	Abs: math.Abs, Sqrt: math.Sqrt, Exp: math.Exp, Log: math.Log, Log10: math.Log10,
	Sin: math.Sin, Cos: math.Cos, Tan: math.Tan, Asin: math.Asin, Acos: math.Acos, Atan: math.Atan,
	Sinh: math.Sinh, Cosh: math.Cosh, Tanh: math.Tanh, Asinh: math.Asinh, Acosh: math.Acosh, Atanh: math.Atanh,
	Floor: math.Floor, Ceil: math.Ceil, Trunc: math.Trunc, Round: math.Round,
	Not: func(a float64) float64 { return choose(a, 0, 1) },
}

// binary holds the function of each operation of two operands.
var binary = [Or + 1]func(a, b float64) float64{
	Add: func(a, b float64) float64 { return a + b },
	Sub: func(a, b float64) float64 { return a - b },
	Mul: func(a, b float64) float64 { return a * b },
	Div: func(a, b float64) float64 { return a / b },
	Pow: pow, Atan2: math.Atan2, Rem: math.Mod,
	Min:    func(a, b float64) float64 { return min(a, b) },
	Max:    func(a, b float64) float64 { return max(a, b) },
	Less:   func(a, b float64) float64 { return truth(a < b, a, b) },
	LessEq: func(a, b float64) float64 { return truth(a <= b, a, b) },
	Equal:  func(a, b float64) float64 { return truth(a == b, a, b) },
	And: func(a, b float64) float64 {
		if a == 0 || b == 0 {
			return 0
		}
		return truth(true, a, b)
	},
	Or: func(a, b float64) float64 {
		if math.Abs(a) > 0 || math.Abs(b) > 0 {
			return 1
		}
		return truth(false, a, b)
	},
}

// truth returns the outcome of a test on a and b as a number.
func truth(outcome bool, a, b float64) float64 {
	switch {
	case math.IsNaN(a) || math.IsNaN(b):
		return math.NaN()
	case outcome:
		return 1
	}
	return 0
}

func choose(condition, then, otherwise float64) float64 {
	switch {
	case condition == 0:
		return otherwise
	case math.IsNaN(condition):
		return condition
	}
	return then
}
