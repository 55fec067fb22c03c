//go:build !noasm

#include "textflag.h"

// Sixteen values at offset(P), to or from the registers A to D.
#define LOAD(offset, P, A, B, C, D) \
	VMOVUPD (offset+0)(P), A;  \
	VMOVUPD (offset+32)(P), B; \
	VMOVUPD (offset+64)(P), C; \
	VMOVUPD (offset+96)(P), D

#define STORE(offset, P, A, B, C, D) \
	VMOVUPD A, (offset+0)(P);  \
	VMOVUPD B, (offset+32)(P); \
	VMOVUPD C, (offset+64)(P); \
	VMOVUPD D, (offset+96)(P)

// The same, times W, added to the registers.
#define ACCUMULATE(offset, P, W, A, B, C, D) \
	VFMADD231PD (offset+0)(P), W, A;  \
	VFMADD231PD (offset+32)(P), W, B; \
	VFMADD231PD (offset+64)(P), W, C; \
	VFMADD231PD (offset+96)(P), W, D

#define ZERO(A, B, C, D) \
	VXORPD A, A, A; \
	VXORPD B, B, B; \
	VXORPD C, C, C; \
	VXORPD D, D, D

// func mul(dst, x, values []float64, index, counts []int)
TEXT ·mul(SB), NOSPLIT, $0-120
	CMPB ·vectorised(SB), $0
	JNE  start
	JMP  ·mulGo(SB)

start:
	MOVQ dst_base+0(FP), DI
	MOVQ x_base+24(FP), SI
	MOVQ values_base+48(FP), DX
	MOVQ index_base+72(FP), R8
	MOVQ counts_base+96(FP), R9
	MOVQ counts_len+104(FP), R10
	TESTQ R10, R10
	JZ   done

panel:
	ZERO(Y0, Y1, Y2, Y3)
	ZERO(Y4, Y5, Y6, Y7)
	MOVQ  (R9), CX
	TESTQ CX, CX
	JZ    store

pair:
	MOVQ         (R8), AX
	MOVQ         8(R8), BX
	VBROADCASTSD (SI)(AX*8), Y8
	VBROADCASTSD (SI)(BX*8), Y9
	ACCUMULATE(0, DX, Y8, Y0, Y1, Y2, Y3)
	ACCUMULATE(128, DX, Y9, Y4, Y5, Y6, Y7)
	ADDQ         $256, DX
	ADDQ         $16, R8
	SUBQ         $2, CX
	JNZ          pair

store:
	VADDPD Y4, Y0, Y0
	VADDPD Y5, Y1, Y1
	VADDPD Y6, Y2, Y2
	VADDPD Y7, Y3, Y3
	STORE(0, DI, Y0, Y1, Y2, Y3)
	ADDQ   $128, DI
	ADDQ   $8, R9
	DECQ   R10
	JNZ    panel

done:
	VZEROUPPER
	RET

// ROW points AX at row number BX, and fills Y8 with its weight.
#define ROW \
	MOVQ         (R9)(BX*8), AX; \
	IMULQ        R8, AX;         \
	ADDQ         DX, AX;         \
	VBROADCASTSD (R11)(BX*8), Y8; \
	INCQ         BX

// NEXT moves past the given number of columns.
#define NEXT(count) \
	ADDQ $(8*count), DI; \
	ADDQ $(8*count), SI; \
	ADDQ $(8*count), DX; \
	SUBQ $count, CX

// func combine(dst, base, a []float64, stride int, rows []int, weights []float64)
//
// The sum stays in registers for 32 columns at a time, then 16, then 4.
TEXT ·combine(SB), NOSPLIT, $0-128
	CMPB ·vectorised(SB), $0
	JNE  start
	JMP  ·combineGo(SB)

start:
	MOVQ dst_base+0(FP), DI
	MOVQ dst_len+8(FP), CX
	MOVQ base_base+24(FP), SI
	MOVQ a_base+48(FP), DX
	MOVQ stride+72(FP), R8
	SHLQ $3, R8
	MOVQ rows_base+80(FP), R9
	MOVQ rows_len+88(FP), R10
	MOVQ weights_base+104(FP), R11

by32:
	CMPQ CX, $32
	JLT  by16
	LOAD(0, SI, Y0, Y1, Y2, Y3)
	LOAD(128, SI, Y4, Y5, Y6, Y7)
	XORQ BX, BX
	JMP  test32

row32:
	ROW
	ACCUMULATE(0, AX, Y8, Y0, Y1, Y2, Y3)
	ACCUMULATE(128, AX, Y8, Y4, Y5, Y6, Y7)

test32:
	CMPQ BX, R10
	JLT  row32
	STORE(0, DI, Y0, Y1, Y2, Y3)
	STORE(128, DI, Y4, Y5, Y6, Y7)
	NEXT(32)
	JMP  by32

by16:
	CMPQ CX, $16
	JLT  by4
	LOAD(0, SI, Y0, Y1, Y2, Y3)
	XORQ BX, BX
	JMP  test16

row16:
	ROW
	ACCUMULATE(0, AX, Y8, Y0, Y1, Y2, Y3)

test16:
	CMPQ BX, R10
	JLT  row16
	STORE(0, DI, Y0, Y1, Y2, Y3)
	NEXT(16)

by4:
	CMPQ    CX, $4
	JLT     done
	VMOVUPD (SI), Y0
	XORQ    BX, BX
	JMP     test4

row4:
	ROW
	VFMADD231PD (AX), Y8, Y0

test4:
	CMPQ    BX, R10
	JLT     row4
	VMOVUPD Y0, (DI)
	NEXT(4)
	JMP     by4

done:
	VZEROUPPER
	RET

// func outside(dst []int, v, lower, upper []float64) int
//
// Up to 64 comparisons are gathered into one word, whose bits are then listed,
// so that there is no branch on each group of four.
TEXT ·outside(SB), NOSPLIT, $0-104
	CMPB ·vectorised(SB), $0
	JNE  start
	JMP  ·outsideGo(SB)

start:
	MOVQ dst_base+0(FP), DI
	MOVQ v_base+24(FP), SI
	MOVQ v_len+32(FP), R10
	MOVQ lower_base+48(FP), R8
	MOVQ upper_base+72(FP), R9
	XORQ CX, CX   // the next value; a shift uses its low six bits
	XORQ R11, R11 // the count

word:
	CMPQ    CX, R10
	JGE     done
	MOVQ    CX, R12
	LEAQ    64(CX), R13
	CMPQ    R13, R10
	CMOVQGT R10, R13
	XORQ    BX, BX

group:
	VMOVUPD   (SI)(CX*8), Y0
	VCMPPD    $0x19, (R8)(CX*8), Y0, Y1 // not v ≥ lower
	VCMPPD    $0x16, (R9)(CX*8), Y0, Y2 // not v ≤ upper
	VORPD     Y2, Y1, Y1
	VMOVMSKPD Y1, AX
	SHLQ      CX, AX
	ORQ       AX, BX
	ADDQ      $4, CX
	CMPQ      CX, R13
	JLT       group
	TESTQ     BX, BX
	JZ        word

bit:
	TZCNTQ BX, AX // runs as BSF where it is missing, which is the same here
	ADDQ   R12, AX
	MOVQ   AX, (DI)(R11*8)
	INCQ   R11
	LEAQ   -1(BX), AX
	ANDQ   AX, BX
	JNZ    bit
	JMP    word

done:
	MOVQ R11, ret+96(FP)
	VZEROUPPER
	RET

// func ordered(lower, upper []float64) bool
TEXT ·ordered(SB), NOSPLIT, $0-49
	CMPB ·vectorised(SB), $0
	JNE  start
	JMP  ·orderedGo(SB)

start:
	MOVQ   lower_base+0(FP), R8
	MOVQ   lower_len+8(FP), CX
	MOVQ   upper_base+24(FP), R9
	VXORPD Y0, Y0, Y0
	VXORPD Y1, Y1, Y1 // the lanes that have had a fault
	JMP    test

group:
	VMOVUPD (R9)(CX*8), Y2
	VSUBPD  (R8)(CX*8), Y2, Y2
	VCMPPD  $0x19, Y0, Y2, Y2  // not upper − lower ≥ 0
	VORPD   Y2, Y1, Y1

test:
	SUBQ    $4, CX
	JGE     group
	VTESTPD Y1, Y1
	SETEQ   ret+48(FP)
	VZEROUPPER
	RET

DATA numbers<>+0(SB)/8, $0.0
DATA numbers<>+8(SB)/8, $1.0
DATA numbers<>+16(SB)/8, $2.0
DATA numbers<>+24(SB)/8, $3.0
DATA numbers<>+32(SB)/8, $4.0
DATA numbers<>+40(SB)/8, $-1.0
GLOBL numbers<>(SB), RODATA|NOPTR, $48

#define LANES numbers<>+0(SB)
#define ONE numbers<>+8(SB)
#define FOUR numbers<>+32(SB)
#define MINUS_ONE numbers<>+40(SB)

// SPREAD fills V with the fold of its lanes by OP, and spoils T.
#define SPREAD(OP, V, T) \
	VPERM2F128 $1, V, V, T; \
	OP         T, V, V;     \
	VPERMILPD  $5, V, T;    \
	OP         T, V, V

// func furthest(v, lower, upper, weights []float64) int
//
// Each lane keeps its largest distance in Y0, and the index of that in Y1.
TEXT ·furthest(SB), NOSPLIT, $0-104
	CMPB ·vectorised(SB), $0
	JNE  start
	JMP  ·furthestGo(SB)

start:
	MOVQ         v_base+0(FP), SI
	MOVQ         v_len+8(FP), R10
	MOVQ         lower_base+24(FP), R8
	MOVQ         upper_base+48(FP), R9
	MOVQ         weights_base+72(FP), R11
	VXORPD       Y0, Y0, Y0
	VBROADCASTSD MINUS_ONE, Y1
	VMOVUPD      LANES, Y2 // the present indices
	VBROADCASTSD FOUR, Y3
	XORQ         CX, CX
	JMP          test

group:
	VMOVUPD (SI)(CX*8), Y4
	VMOVUPD (R8)(CX*8), Y5
	VSUBPD  Y4, Y5, Y5
	VSUBPD  (R9)(CX*8), Y4, Y4
	VMAXPD  Y4, Y5, Y4
	VMULPD  (R11)(CX*8), Y4, Y4
	VCMPPD  $0x1e, Y0, Y4, Y5   // further than any before
	VMAXPD  Y0, Y4, Y0          // given a NaN, this keeps its first operand
	VBLENDVPD Y5, Y2, Y1, Y1
	VADDPD  Y3, Y2, Y2
	ADDQ    $4, CX

test:
	CMPQ        CX, R10
	JLT         group
	VMOVAPD     Y0, Y4
	SPREAD(VMAXPD, Y4, Y5)
	VCMPPD      $0, Y4, Y0, Y5
	VBLENDVPD   Y5, Y1, Y2, Y1 // the other lanes get indices past the end
	SPREAD(VMINPD, Y1, Y5)
	VCVTTSD2SIQ X1, AX
	MOVQ        AX, ret+96(FP)
	VZEROUPPER
	RET

// func sweep(a []float64, n, stride int) bool
//
// The frame holds t. Each sweep goes down four columns at a time.
TEXT ·sweep(SB), NOSPLIT, $128-41
	MOVQ         a_base+0(FP), DI
	MOVQ         n+24(FP), R8
	MOVQ         stride+32(FP), R9
	SHLQ         $3, R9
	MOVQ         DI, SI // row j
	XORQ         R10, R10 // j
	VXORPD       Y15, Y15, Y15
	VBROADCASTSD ONE, Y14
	VBROADCASTSD MINUS_ONE, Y13
	VBROADCASTSD FOUR, Y12
	VMOVUPD      LANES, Y11 // each of the first four columns, less j
	JMP          testPivot

pivot:
	VMOVSD       (SI)(R10*8), X0
	VUCOMISD     X15, X0
	JLS          refuse // a NaN too
	VDIVSD       X0, X14, X0
	VBROADCASTSD X0, Y0
	VMOVAPD      Y11, Y1
	XORQ         CX, CX

take:
	VCMPPD    $0, Y15, Y1, Y2 // column j
	VMOVUPD   (SI)(CX*1), Y3
	VBLENDVPD Y2, Y13, Y3, Y3
	VMOVUPD   Y3, (SP)(CX*1)
	VMOVUPD   Y15, (SI)(CX*1)
	VADDPD    Y12, Y1, Y1
	ADDQ      $32, CX
	CMPQ      CX, R9
	JLT       take
	VMOVAPD   Y11, Y1
	XORQ      CX, CX

columns:
	VCMPPD  $0, Y15, Y1, Y2
	VMOVUPD (SP)(CX*1), Y3
	LEAQ    (DI)(CX*1), AX
	XORQ    BX, BX

row:
	VBROADCASTSD (SP)(BX*8), Y4
	VMULPD       Y3, Y4, Y4
	VANDNPD      (AX), Y2, Y5
	VFNMADD231PD Y0, Y4, Y5
	VMOVUPD      Y5, (AX)
	ADDQ         R9, AX
	INCQ         BX
	CMPQ         BX, R8
	JLT          row
	VADDPD       Y12, Y1, Y1
	ADDQ         $32, CX
	CMPQ         CX, R9
	JLT          columns
	VSUBPD       Y14, Y11, Y11
	ADDQ         R9, SI
	INCQ         R10

testPivot:
	CMPQ R10, R8
	JLT  pivot
	JMP  testEnd

negate:
	VSUBPD  (DI), Y15, Y0
	VMOVUPD Y0, (DI)
	ADDQ    $32, DI

testEnd:
	CMPQ DI, SI
	JCS  negate
	MOVB $1, ret+40(FP)
	VZEROUPPER
	RET

refuse:
	MOVB $0, ret+40(FP)
	VZEROUPPER
	RET
