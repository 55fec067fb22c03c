//go:build !noasm

#include "textflag.h"
#include "neon_arm64.h"

// A 12×4 tile takes all the registers. V0 to V5 hold a column of A, V6 and V7
// entries of B, and the six from V8, V14, V20 and V26 on the columns of sums.

// ROWS4 adds the leading four rows of A, times the entry in register b, to the
// column of sums that begins at register sum.
#define ROWS4(b, sum) \
	FMLA2_LOW(b, 0, sum); \
	FMLA2_LOW(b, 1, sum+1)

#define ROWS8(b, sum) \
	ROWS4(b, sum); \
	FMLA2_LOW(b, 2, sum+2); \
	FMLA2_LOW(b, 3, sum+3)

#define ROWS12(b, sum) \
	ROWS8(b, sum); \
	FMLA2_LOW(b, 4, sum+4); \
	FMLA2_LOW(b, 5, sum+5)

// The general registers of tileNEON. Steps and strides are in bytes.
#define C_AT     R0
#define C_STRIDE R1
#define HEIGHT   R2
#define WIDTH    R3
#define A_AT     R4
#define A_STEP   R5
#define B_AT     R6
#define B_STEP   R7
#define B_COL1   R8
#define B_COL2   R9
#define B_COL3   R10
#define DEPTH    R11

// OUTER adds the product of the loaded column of A and a row of B to the sums, and
// moves on to the next of each.
#define OUTER(rows) \
	FMOVD (B_AT), F6; \
	FMOVD (B_AT)(B_COL1), F7; \
	rows(6, 8); \
	FMOVD (B_AT)(B_COL2), F6; \
	rows(7, 14); \
	FMOVD (B_AT)(B_COL3), F7; \
	rows(6, 20); \
	ADD   A_STEP, A_AT; \
	ADD   B_STEP, B_AT; \
	rows(7, 26)

// UPDATE adds a column of sums, times F6, to a whole column of C, and moves on to
// the next. It leaves the flags at EQ if there is none.
#define UPDATE(sum) \
	FLDPQ (C_AT), (F0, F1); \
	FLDPQ 32(C_AT), (F2, F3); \
	FLDPQ 64(C_AT), (F4, F5); \
	FMLA2_LOW(6, sum, 0); \
	FMLA2_LOW(6, sum+1, 1); \
	FMLA2_LOW(6, sum+2, 2); \
	FMLA2_LOW(6, sum+3, 3); \
	FMLA2_LOW(6, sum+4, 4); \
	FMLA2_LOW(6, sum+5, 5); \
	FSTPQ (F0, F1), (C_AT); \
	FSTPQ (F2, F3), 32(C_AT); \
	FSTPQ (F4, F5), 64(C_AT); \
	ADD   C_STRIDE, C_AT; \
	SUBS  $1, WIDTH

// func tileNEON(c []float64, stride, rows, cols int, alpha float64, a []float64, aStep int, b []float64, bStep, bStride, k int)
TEXT ·tileNEON(SB), 0, $384-136
	MOVD c_base+0(FP), C_AT
	MOVD stride+24(FP), C_STRIDE
	MOVD rows+32(FP), HEIGHT
	MOVD cols+40(FP), WIDTH
	MOVD a_base+56(FP), A_AT
	MOVD aStep+80(FP), A_STEP
	MOVD b_base+88(FP), B_AT
	MOVD bStep+112(FP), B_STEP
	MOVD bStride+120(FP), B_COL1
	MOVD k+128(FP), DEPTH
	LSL  $3, C_STRIDE
	LSL  $3, A_STEP
	LSL  $3, B_STEP
	LSL  $3, B_COL1
	LSL  $1, B_COL1, B_COL2
	ADD  B_COL1, B_COL2, B_COL3
	ZERO4(V8, V9, V10, V11)
	ZERO4(V12, V13, V14, V15)
	ZERO4(V16, V17, V18, V19)
	ZERO4(V20, V21, V22, V23)
	ZERO4(V24, V25, V26, V27)
	ZERO4(V28, V29, V30, V31)
	CMP  $8, HEIGHT
	BGT  twelveRows
	CMP  $4, HEIGHT
	BGT  eightRows

fourRows:
	FLDPQ (A_AT), (F0, F1)
	OUTER(ROWS4)
	SUBS  $1, DEPTH
	BGT   fourRows
	B     summed

eightRows:
	FLDPQ (A_AT), (F0, F1)
	FLDPQ 32(A_AT), (F2, F3)
	OUTER(ROWS8)
	SUBS  $1, DEPTH
	BGT   eightRows
	B     summed

twelveRows:
	FLDPQ (A_AT), (F0, F1)
	FLDPQ 32(A_AT), (F2, F3)
	FLDPQ 64(A_AT), (F4, F5)
	OUTER(ROWS12)
	SUBS  $1, DEPTH
	BGT   twelveRows

summed:
	FMOVD alpha+48(FP), F6
	CMP   $12, HEIGHT
	BLT   partial
	UPDATE(8)
	BEQ   done
	UPDATE(14)
	BEQ   done
	UPDATE(20)
	BEQ   done
	UPDATE(26)

done:
	RET

	// NEON has no masked stores, so the sums of a short tile go through the
	// frame, where a loop can index them.
partial:
	MOVD   $sums-384(SP), R12
	MOVD   R12, R13
	VST1.P [V8.D2, V9.D2, V10.D2, V11.D2], 64(R13)
	VST1.P [V12.D2, V13.D2, V14.D2, V15.D2], 64(R13)
	VST1.P [V16.D2, V17.D2, V18.D2, V19.D2], 64(R13)
	VST1.P [V20.D2, V21.D2, V22.D2, V23.D2], 64(R13)
	VST1.P [V24.D2, V25.D2, V26.D2, V27.D2], 64(R13)
	VST1   [V28.D2, V29.D2, V30.D2, V31.D2], (R13)

column:
	MOVD R12, R13
	MOVD C_AT, R14
	LSR  $1, HEIGHT, R15
	CBZ  R15, oddRow

twoRows:
	VLD1   (R14), [V0.D2]
	VLD1.P 16(R13), [V1.D2]
	FMLA2_LOW(6, 1, 0)
	VST1.P [V0.D2], 16(R14)
	SUBS   $1, R15
	BGT    twoRows

oddRow:
	TBZ   $0, HEIGHT, nextColumn
	FMOVD (R14), F0
	FMOVD (R13), F1
	FMLA2_LOW(6, 1, 0)
	FMOVD F0, (R14)

nextColumn:
	ADD  $(12*8), R12
	ADD  C_STRIDE, C_AT
	SUBS $1, WIDTH
	BGT  column
	RET

// func copyColsNEON(strip []float64, height int, src []float64, stride, rows, cols int)
TEXT ·copyColsNEON(SB), NOSPLIT, $0-80
	MOVD strip_base+0(FP), R3
	MOVD height+24(FP), R4
	MOVD src_base+32(FP), R5
	MOVD stride+56(FP), R6
	MOVD rows+64(FP), R7
	MOVD cols+72(FP), R8

column:
	MOVD R3, R0
	MOVD R5, R1
	MOVD R7, R2

BY_EIGHTS(R2)
	VLD1.P 64(R1), [V0.D2, V1.D2, V2.D2, V3.D2]
	VST1.P [V0.D2, V1.D2, V2.D2, V3.D2], 64(R0)

BY_TWOS(R2)
	VLD1.P 16(R1), [V0.D2]
	VST1.P [V0.D2], 16(R0)

ODD_ONE(R2)
	FMOVD (R1), F0
	FMOVD F0, (R0)

swept:
	ADD  R4<<3, R3
	ADD  R6<<3, R5
	SUBS $1, R8
	BGT  column
	RET
