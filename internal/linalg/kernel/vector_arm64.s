//go:build !noasm

#include "textflag.h"
#include "neon_arm64.h"

// EACH4 applies op to four registers in a row from each of m, n and d.
#define EACH4(op, m, n, d) \
	op(m, n, d); \
	op(m+1, n+1, d+1); \
	op(m+2, n+2, d+2); \
	op(m+3, n+3, d+3)

// FOLD combines the eight lanes of the four registers from v on, into the first of v.
#define FOLD(op, across, v) \
	op(v+1, v, v); \
	op(v+3, v+2, v+2); \
	op(v+2, v, v); \
	across(v, v)

// DOT8 adds the products of V0 to V3 with the next eight entries at p to four sums.
#define DOT8(p, s0, s1, s2, s3) \
	VLD1.P 64(p), [V4.D2, V5.D2, V6.D2, V7.D2]; \
	VFMLA  V0.D2, V4.D2, s0.D2; \
	VFMLA  V1.D2, V5.D2, s1.D2; \
	VFMLA  V2.D2, V6.D2, s2.D2; \
	VFMLA  V3.D2, V7.D2, s3.D2

#define DOT2(p, sum) \
	VLD1.P 16(p), [V4.D2]; \
	VFMLA  V0.D2, V4.D2, sum.D2

#define DOT1(p, sum) \
	FMOVD (p), F4; \
	VFMLA V0.D2, V4.D2, sum.D2

// AXPY8 adds a multiple of the next eight entries at p to V0 to V3.
#define AXPY8(p, factor) \
	VLD1.P 64(p), [V4.D2, V5.D2, V6.D2, V7.D2]; \
	VFMLA  factor.D2, V4.D2, V0.D2; \
	VFMLA  factor.D2, V5.D2, V1.D2; \
	VFMLA  factor.D2, V6.D2, V2.D2; \
	VFMLA  factor.D2, V7.D2, V3.D2

#define AXPY2(p, factor) \
	VLD1.P 16(p), [V4.D2]; \
	VFMLA  factor.D2, V4.D2, V0.D2

#define AXPY1(p, factor) \
	FMOVD (p), F4; \
	VFMLA factor.D2, V4.D2, V0.D2

// FOUR_COLUMNS points R10 to R13 at the columns from a on, and moves a past them.
#define FOUR_COLUMNS(a, stride) \
	MOVD a, R10; \
	ADD  stride<<3, R10, R11; \
	ADD  stride<<4, R10, R12; \
	ADD  stride<<4, R11, R13; \
	ADD  stride<<5, a

// ROTATE2 rotates the next two entries at x and y, by the cosine in V30 and the sine in V31.
#define ROTATE2(x, y) \
	VLD1   (x), [V0.D2]; \
	VLD1   (y), [V1.D2]; \
	ROTATE; \
	VST1.P [V2.D2], 16(x); \
	VST1.P [V3.D2], 16(y)

// ROTATE turns V0 and V1 into V2 and V3.
#define ROTATE \
	FMUL2(30, 0, 2); \
	FMUL2(30, 1, 3); \
	VFMLA V31.D2, V1.D2, V2.D2; \
	VFMLS V31.D2, V0.D2, V3.D2

// ELEMENTWISE stores x op y at dst, for n entries.
#define ELEMENTWISE(op, dst, x, y, n) \
BY_EIGHTS(n); \
	VLD1.P 64(x), [V0.D2, V1.D2, V2.D2, V3.D2]; \
	VLD1.P 64(y), [V4.D2, V5.D2, V6.D2, V7.D2]; \
	EACH4(op, 4, 0, 0); \
	VST1.P [V0.D2, V1.D2, V2.D2, V3.D2], 64(dst); \
BY_TWOS(n); \
	VLD1.P 16(x), [V0.D2]; \
	VLD1.P 16(y), [V4.D2]; \
	op(4, 0, 0); \
	VST1.P [V0.D2], 16(dst); \
ODD_ONE(n); \
	FMOVD (x), F0; \
	FMOVD (y), F4; \
	op(4, 0, 0); \
	FMOVD F0, (dst); \
swept:

// func dotNEON(x, y []float64) float64
TEXT ·dotNEON(SB), NOSPLIT, $0-56
	MOVD x_base+0(FP), R0
	MOVD x_len+8(FP), R2
	MOVD y_base+24(FP), R1
	ZERO4(V16, V17, V18, V19)

BY_EIGHTS(R2)
	VLD1.P 64(R0), [V0.D2, V1.D2, V2.D2, V3.D2]
	DOT8(R1, V16, V17, V18, V19)

BY_TWOS(R2)
	VLD1.P 16(R0), [V0.D2]
	DOT2(R1, V16)

ODD_ONE(R2)
	FMOVD (R0), F0
	DOT1(R1, V17)

swept:
	FOLD(FADD2, FADDP, 16)
	FMOVD F16, ret+48(FP)
	RET

// A magnitude is taken as the distance from zero. Unlike FABS, that makes a
// signalling NaN quiet, and FMAXNM ignores only quiet ones.
//
// func maxAbsNEON(x []float64) float64
TEXT ·maxAbsNEON(SB), NOSPLIT, $0-32
	MOVD x_base+0(FP), R0
	MOVD x_len+8(FP), R2
	ZERO4(V4, V5, V6, V7)
	ZERO4(V16, V17, V18, V19)

BY_EIGHTS(R2)
	VLD1.P 64(R0), [V0.D2, V1.D2, V2.D2, V3.D2]
	EACH4(FABD2, 4, 0, 0)
	EACH4(FMAXNM2, 0, 16, 16)

BY_TWOS(R2)
	VLD1.P 16(R0), [V0.D2]
	FABD2(4, 0, 0)
	FMAXNM2(0, 16, 16)

ODD_ONE(R2)
	FMOVD (R0), F0
	FABD2(4, 0, 0)
	FMAXNM2(0, 17, 17)

swept:
	FOLD(FMAXNM2, FMAXNMP, 16)
	FMOVD F16, ret+24(FP)
	RET

// The product with a vector of zeros is zero unless x has a NaN or an infinity.
//
// func poisonNEON(x []float64) float64
TEXT ·poisonNEON(SB), NOSPLIT, $0-32
	MOVD x_base+0(FP), R0
	MOVD x_len+8(FP), R2
	ZERO4(V0, V1, V2, V3)
	ZERO4(V16, V17, V18, V19)

BY_EIGHTS(R2)
	DOT8(R0, V16, V17, V18, V19)

BY_TWOS(R2)
	DOT2(R0, V16)

ODD_ONE(R2)
	DOT1(R0, V17)

swept:
	FOLD(FADD2, FADDP, 16)
	FMOVD F16, ret+24(FP)
	RET

// func axpyNEON(y []float64, alpha float64, x []float64)
TEXT ·axpyNEON(SB), NOSPLIT, $0-56
	MOVD  y_base+0(FP), R0
	FMOVD alpha+24(FP), F31
	MOVD  x_base+32(FP), R1
	MOVD  x_len+40(FP), R2
	VDUP  V31.D[0], V31.D2

BY_EIGHTS(R2)
	VLD1   (R0), [V0.D2, V1.D2, V2.D2, V3.D2]
	AXPY8(R1, V31)
	VST1.P [V0.D2, V1.D2, V2.D2, V3.D2], 64(R0)

BY_TWOS(R2)
	VLD1   (R0), [V0.D2]
	AXPY2(R1, V31)
	VST1.P [V0.D2], 16(R0)

ODD_ONE(R2)
	FMOVD (R0), F0
	AXPY1(R1, V31)
	FMOVD F0, (R0)

swept:
	RET

// func scaleNEON(dst []float64, alpha float64, x []float64)
TEXT ·scaleNEON(SB), NOSPLIT, $0-56
	MOVD  dst_base+0(FP), R0
	FMOVD alpha+24(FP), F31
	MOVD  x_base+32(FP), R1
	MOVD  x_len+40(FP), R2
	VDUP  V31.D[0], V31.D2

BY_EIGHTS(R2)
	VLD1.P 64(R1), [V0.D2, V1.D2, V2.D2, V3.D2]
	FMUL2(31, 0, 0)
	FMUL2(31, 1, 1)
	FMUL2(31, 2, 2)
	FMUL2(31, 3, 3)
	VST1.P [V0.D2, V1.D2, V2.D2, V3.D2], 64(R0)

BY_TWOS(R2)
	VLD1.P 16(R1), [V0.D2]
	FMUL2(31, 0, 0)
	VST1.P [V0.D2], 16(R0)

ODD_ONE(R2)
	FMOVD (R1), F0
	FMUL2(31, 0, 0)
	FMOVD F0, (R0)

swept:
	RET

// func addNEON(dst, x, y []float64)
TEXT ·addNEON(SB), NOSPLIT, $0-72
	MOVD dst_base+0(FP), R0
	MOVD dst_len+8(FP), R3
	MOVD x_base+24(FP), R1
	MOVD y_base+48(FP), R2
	ELEMENTWISE(FADD2, R0, R1, R2, R3)
	RET

// func subNEON(dst, x, y []float64)
TEXT ·subNEON(SB), NOSPLIT, $0-72
	MOVD dst_base+0(FP), R0
	MOVD dst_len+8(FP), R3
	MOVD x_base+24(FP), R1
	MOVD y_base+48(FP), R2
	ELEMENTWISE(FSUB2, R0, R1, R2, R3)
	RET

// func mulNEON(dst, x, y []float64)
TEXT ·mulNEON(SB), NOSPLIT, $0-72
	MOVD dst_base+0(FP), R0
	MOVD dst_len+8(FP), R3
	MOVD x_base+24(FP), R1
	MOVD y_base+48(FP), R2
	ELEMENTWISE(FMUL2, R0, R1, R2, R3)
	RET

// func divNEON(dst, x, y []float64)
TEXT ·divNEON(SB), NOSPLIT, $0-72
	MOVD dst_base+0(FP), R0
	MOVD dst_len+8(FP), R3
	MOVD x_base+24(FP), R1
	MOVD y_base+48(FP), R2
	ELEMENTWISE(FDIV2, R0, R1, R2, R3)
	RET

// func rotNEON(x, y []float64, c, s float64)
TEXT ·rotNEON(SB), NOSPLIT, $0-64
	MOVD  x_base+0(FP), R0
	MOVD  x_len+8(FP), R2
	MOVD  y_base+24(FP), R1
	FMOVD c+48(FP), F30
	FMOVD s+56(FP), F31
	VDUP  V30.D[0], V30.D2
	VDUP  V31.D[0], V31.D2

BY_EIGHTS(R2)
	ROTATE2(R0, R1)
	ROTATE2(R0, R1)
	ROTATE2(R0, R1)
	ROTATE2(R0, R1)

BY_TWOS(R2)
	ROTATE2(R0, R1)

ODD_ONE(R2)
	FMOVD (R0), F0
	FMOVD (R1), F1
	ROTATE
	FMOVD F2, (R0)
	FMOVD F3, (R1)

swept:
	RET

// func gemvFoursNEON(y []float64, alpha float64, a []float64, stride int, x []float64)
TEXT ·gemvFoursNEON(SB), NOSPLIT, $0-88
	FMOVD alpha+24(FP), F31
	MOVD  a_base+32(FP), R3
	MOVD  stride+56(FP), R4
	MOVD  x_base+64(FP), R1
	MOVD  x_len+72(FP), R5
	VDUP  V31.D[0], V31.D2

columns:
	MOVD    y_base+0(FP), R0
	MOVD    y_len+8(FP), R2
	FOUR_COLUMNS(R3, R4)
	VLD4R.P 32(R1), [V16.D2, V17.D2, V18.D2, V19.D2]
	FMUL2(31, 16, 16)
	FMUL2(31, 17, 17)
	FMUL2(31, 18, 18)
	FMUL2(31, 19, 19)

BY_EIGHTS(R2)
	VLD1   (R0), [V0.D2, V1.D2, V2.D2, V3.D2]
	AXPY8(R10, V16)
	AXPY8(R11, V17)
	AXPY8(R12, V18)
	AXPY8(R13, V19)
	VST1.P [V0.D2, V1.D2, V2.D2, V3.D2], 64(R0)

BY_TWOS(R2)
	VLD1   (R0), [V0.D2]
	AXPY2(R10, V16)
	AXPY2(R11, V17)
	AXPY2(R12, V18)
	AXPY2(R13, V19)
	VST1.P [V0.D2], 16(R0)

ODD_ONE(R2)
	FMOVD (R0), F0
	AXPY1(R10, V16)
	AXPY1(R11, V17)
	AXPY1(R12, V18)
	AXPY1(R13, V19)
	FMOVD F0, (R0)

swept:
	SUBS $4, R5
	BGT  columns
	RET

// func gemvTFoursNEON(y []float64, alpha float64, a []float64, stride int, x []float64)
TEXT ·gemvTFoursNEON(SB), NOSPLIT, $0-88
	MOVD  y_base+0(FP), R0
	MOVD  y_len+8(FP), R5
	FMOVD alpha+24(FP), F8
	MOVD  a_base+32(FP), R3
	MOVD  stride+56(FP), R4

columns:
	MOVD x_base+64(FP), R1
	MOVD x_len+72(FP), R2
	FOUR_COLUMNS(R3, R4)
	ZERO4(V16, V17, V18, V19)
	ZERO4(V20, V21, V22, V23)
	ZERO4(V24, V25, V26, V27)
	ZERO4(V28, V29, V30, V31)

BY_EIGHTS(R2)
	VLD1.P 64(R1), [V0.D2, V1.D2, V2.D2, V3.D2]
	DOT8(R10, V16, V17, V18, V19)
	DOT8(R11, V20, V21, V22, V23)
	DOT8(R12, V24, V25, V26, V27)
	DOT8(R13, V28, V29, V30, V31)

BY_TWOS(R2)
	VLD1.P 16(R1), [V0.D2]
	DOT2(R10, V16)
	DOT2(R11, V20)
	DOT2(R12, V24)
	DOT2(R13, V28)

ODD_ONE(R2)
	FMOVD (R1), F0
	DOT1(R10, V17)
	DOT1(R11, V21)
	DOT1(R12, V25)
	DOT1(R13, V29)

swept:
	FOLD(FADD2, FADDP, 16)
	FOLD(FADD2, FADDP, 20)
	FOLD(FADD2, FADDP, 24)
	FOLD(FADD2, FADDP, 28)
	VZIP1  V20.D2, V16.D2, V2.D2
	VZIP1  V28.D2, V24.D2, V3.D2
	VLD1   (R0), [V0.D2, V1.D2]
	FMLA2_LOW(8, 2, 0)
	FMLA2_LOW(8, 3, 1)
	VST1.P [V0.D2, V1.D2], 32(R0)
	SUBS   $4, R5
	BGT    columns
	RET
