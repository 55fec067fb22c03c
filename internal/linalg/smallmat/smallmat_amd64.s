//go:build !noasm

#include "textflag.h"

// Each macro works on one, two or three vectors of a row.
#define LOAD1(p, a) VMOVUPD (p), a
#define LOAD2(p, a, b) LOAD1(p, a); VMOVUPD 32(p), b
#define LOAD3(p, a, b, c) LOAD2(p, a, b); VMOVUPD 64(p), c
#define STORE1(p, a) VMOVUPD a, (p)
#define STORE2(p, a, b) STORE1(p, a); VMOVUPD b, 32(p)
#define STORE3(p, a, b, c) STORE2(p, a, b); VMOVUPD c, 64(p)

// FMAn adds the number at f times Y12, Y13 and Y14 to its accumulators.
#define FMA1(f, a) VBROADCASTSD f, Y15; VFMADD231PD Y12, Y15, a
#define FMA2(f, a, b) FMA1(f, a); VFMADD231PD Y13, Y15, b
#define FMA3(f, a, b, c) FMA2(f, a, b); VFMADD231PD Y14, Y15, c

// func mulVec(y, a *float64, stride int, x *float64, rows, n int)
TEXT ·mulVec(SB), NOSPLIT, $0-48
	MOVQ y+0(FP), DI
	MOVQ a+8(FP), SI
	MOVQ stride+16(FP), R8
	MOVQ x+24(FP), BX
	MOVQ rows+32(FP), R9
	MOVQ n+40(FP), R10
	SHLQ $3, R8
	LEAQ (R8)(R8*2), R11

four:
	CMPQ   R9, $4
	JLT    one
	VXORPD Y0, Y0, Y0
	VXORPD Y1, Y1, Y1
	VXORPD Y2, Y2, Y2
	VXORPD Y3, Y3, Y3
	MOVQ   SI, AX
	XORQ   CX, CX

fourSums:
	VMOVUPD     (BX)(CX*8), Y4
	VFMADD231PD (AX), Y4, Y0
	VFMADD231PD (AX)(R8*1), Y4, Y1
	VFMADD231PD (AX)(R8*2), Y4, Y2
	VFMADD231PD (AX)(R11*1), Y4, Y3
	ADDQ        $32, AX
	ADDQ        $4, CX
	CMPQ        CX, R10
	JLT         fourSums
	VHADDPD     Y1, Y0, Y0
	VHADDPD     Y3, Y2, Y2
	VPERM2F128  $0x21, Y2, Y0, Y1
	VBLENDPD    $0x0c, Y2, Y0, Y0
	VADDPD      Y1, Y0, Y0
	VMOVUPD     Y0, (DI)
	ADDQ        $32, DI
	LEAQ        (SI)(R8*4), SI
	SUBQ        $4, R9
	JMP         four

one:
	TESTQ  R9, R9
	JZ     done
	VXORPD Y0, Y0, Y0
	XORQ   CX, CX

oneSum:
	VMOVUPD      (BX)(CX*8), Y4
	VFMADD231PD  (SI)(CX*8), Y4, Y0
	ADDQ         $4, CX
	CMPQ         CX, R10
	JLT          oneSum
	VEXTRACTF128 $1, Y0, X1
	VADDPD       X1, X0, X0
	VHADDPD      X0, X0, X0
	VMOVSD       X0, (DI)
	ADDQ         $8, DI
	ADDQ         R8, SI
	DECQ         R9
	JMP          one

done:
	VZEROUPPER
	RET

// func addTransMulVec(y, a *float64, stride int, x *float64, rows, n int)
TEXT ·addTransMulVec(SB), NOSPLIT, $0-48
	MOVQ y+0(FP), DI
	MOVQ a+8(FP), SI
	MOVQ stride+16(FP), R8
	MOVQ x+24(FP), BX
	MOVQ rows+32(FP), R9
	MOVQ n+40(FP), R10
	SHLQ $3, R8

strip:
	MOVQ SI, AX
	XORQ CX, CX
	CMPQ R10, $8
	JLT  narrow
	JEQ  medium
	LOAD3(DI, Y0, Y1, Y2)

wideSum:
	LOAD3(AX, Y12, Y13, Y14)
	FMA3((BX)(CX*8), Y0, Y1, Y2)
	ADDQ R8, AX
	INCQ CX
	CMPQ CX, R9
	JLT  wideSum
	STORE3(DI, Y0, Y1, Y2)
	ADDQ $96, DI
	ADDQ $96, SI
	SUBQ $12, R10
	JNZ  strip
	VZEROUPPER
	RET

medium:
	LOAD2(DI, Y0, Y1)

mediumSum:
	LOAD2(AX, Y12, Y13)
	FMA2((BX)(CX*8), Y0, Y1)
	ADDQ R8, AX
	INCQ CX
	CMPQ CX, R9
	JLT  mediumSum
	STORE2(DI, Y0, Y1)
	VZEROUPPER
	RET

narrow:
	LOAD1(DI, Y0)

narrowSum:
	LOAD1(AX, Y12)
	FMA1((BX)(CX*8), Y0)
	ADDQ R8, AX
	INCQ CX
	CMPQ CX, R9
	JLT  narrowSum
	STORE1(DI, Y0)
	VZEROUPPER
	RET

// ROWS points DI, DX, R14 and R15 to four rows of a matrix, from column R13.
#define ROWS(base, stride) MOVQ base, DI; LEAQ (DI)(R13*8), DI; LEAQ (DI)(stride*8), DX; LEAQ (DX)(stride*8), R14; LEAQ (R14)(stride*8), R15

// func mulAdd(c *float64, cStride int, a *float64, rowStep, colStep int, b *float64, bStride, m, n, k int, from *float64, fromStride, widen int)
//
// It works on tiles of four rows, and of twelve, eight or four columns.
TEXT ·mulAdd(SB), NOSPLIT, $0-104
	MOVQ cStride+8(FP), R8
	MOVQ a+16(FP), SI
	MOVQ rowStep+24(FP), R9
	MOVQ colStep+32(FP), R10
	MOVQ bStride+48(FP), R11
	SHLQ $3, R9
	SHLQ $3, R10
	SHLQ $3, R11
	LEAQ (R9)(R9*2), R12

rows:
	XORQ R13, R13

tile:
	MOVQ fromStride+88(FP), AX
	ROWS(from+80(FP), AX)
	MOVQ b+40(FP), BX
	LEAQ (BX)(R13*8), BX
	MOVQ k+72(FP), CX
	MOVQ n+64(FP), AX
	SUBQ R13, AX
	CMPQ AX, $16
	JEQ  medium // two tiles of eight keep more sums in flight than twelve and four
	CMPQ AX, $8
	JEQ  medium
	JLT  narrow
	MOVQ SI, AX
	LOAD3(DI, Y0, Y1, Y2)
	LOAD3(DX, Y3, Y4, Y5)
	LOAD3(R14, Y6, Y7, Y8)
	LOAD3(R15, Y9, Y10, Y11)

wideSum:
	LOAD3(BX, Y12, Y13, Y14)
	FMA3((AX), Y0, Y1, Y2)
	FMA3((AX)(R9*1), Y3, Y4, Y5)
	FMA3((AX)(R9*2), Y6, Y7, Y8)
	FMA3((AX)(R12*1), Y9, Y10, Y11)
	ADDQ R10, AX
	ADDQ R11, BX
	DECQ CX
	JNZ  wideSum
	ROWS(c+0(FP), R8)
	STORE3(DI, Y0, Y1, Y2)
	STORE3(DX, Y3, Y4, Y5)
	STORE3(R14, Y6, Y7, Y8)
	STORE3(R15, Y9, Y10, Y11)
	ADDQ $12, R13
	JMP  next

medium:
	MOVQ SI, AX
	LOAD2(DI, Y0, Y1)
	LOAD2(DX, Y3, Y4)
	LOAD2(R14, Y6, Y7)
	LOAD2(R15, Y9, Y10)

mediumSum:
	LOAD2(BX, Y12, Y13)
	FMA2((AX), Y0, Y1)
	FMA2((AX)(R9*1), Y3, Y4)
	FMA2((AX)(R9*2), Y6, Y7)
	FMA2((AX)(R12*1), Y9, Y10)
	ADDQ R10, AX
	ADDQ R11, BX
	DECQ CX
	JNZ  mediumSum
	ROWS(c+0(FP), R8)
	STORE2(DI, Y0, Y1)
	STORE2(DX, Y3, Y4)
	STORE2(R14, Y6, Y7)
	STORE2(R15, Y9, Y10)
	ADDQ $8, R13
	JMP  next

narrow:
	MOVQ SI, AX
	LOAD1(DI, Y0)
	LOAD1(DX, Y3)
	LOAD1(R14, Y6)
	LOAD1(R15, Y9)

narrowSum:
	LOAD1(BX, Y12)
	FMA1((AX), Y0)
	FMA1((AX)(R9*1), Y3)
	FMA1((AX)(R9*2), Y6)
	FMA1((AX)(R12*1), Y9)
	ADDQ R10, AX
	ADDQ R11, BX
	DECQ CX
	JNZ  narrowSum
	ROWS(c+0(FP), R8)
	STORE1(DI, Y0)
	STORE1(DX, Y3)
	STORE1(R14, Y6)
	STORE1(R15, Y9)
	ADDQ $4, R13

next:
	CMPQ R13, n+64(FP)
	JLT  tile
	LEAQ (SI)(R9*4), SI
	MOVQ R8, AX
	SHLQ $5, AX
	ADDQ AX, c+0(FP)
	MOVQ fromStride+88(FP), AX
	SHLQ $5, AX
	ADDQ AX, from+80(FP)
	MOVQ widen+96(FP), AX
	ADDQ AX, n+64(FP)
	SUBQ $4, m+56(FP)
	JNZ  rows
	VZEROUPPER
	RET

// TRANSPOSE loads the block at AX into Y0 to Y3, and its transpose into Y8 to Y11.
#define TRANSPOSE \
	VMOVUPD    (AX), Y0;           \
	VMOVUPD    (AX)(R8*1), Y1;     \
	VMOVUPD    (AX)(R8*2), Y2;     \
	VMOVUPD    (AX)(R9*1), Y3;     \
	VUNPCKLPD  Y1, Y0, Y4;         \
	VUNPCKHPD  Y1, Y0, Y5;         \
	VUNPCKLPD  Y3, Y2, Y6;         \
	VUNPCKHPD  Y3, Y2, Y7;         \
	VPERM2F128 $0x20, Y6, Y4, Y8;  \
	VPERM2F128 $0x20, Y7, Y5, Y9;  \
	VPERM2F128 $0x31, Y6, Y4, Y10; \
	VPERM2F128 $0x31, Y7, Y5, Y11

// func mirror(a *float64, stride, n int, downwards bool)
//
// AX runs from SI to the diagonal over the blocks to be read, by steps of R10, and BX
// from DI over their images, by steps of R11.
TEXT ·mirror(SB), NOSPLIT, $0-25
	MOVQ  a+0(FP), SI
	MOVQ  stride+8(FP), R8
	MOVQ  n+16(FP), CX
	SHLQ  $3, R8
	LEAQ  (R8)(R8*2), R9
	MOVQ  SI, DI
	MOVQ  $32, R10
	LEAQ  (R8*4), R11
	CMPB  downwards+24(FP), $0
	JEQ   line
	XCHGQ R10, R11

line:
	MOVQ SI, AX
	MOVQ DI, BX

block:
	TRANSPOSE
	CMPQ    AX, BX
	JEQ     diagonal
	VMOVUPD Y8, (BX)
	VMOVUPD Y9, (BX)(R8*1)
	VMOVUPD Y10, (BX)(R8*2)
	VMOVUPD Y11, (BX)(R9*1)
	ADDQ    R10, AX
	ADDQ    R11, BX
	JMP     block

diagonal:
	CMPB     downwards+24(FP), $0
	JNE      down
	VBLENDPD $0x0e, Y8, Y0, Y0
	VBLENDPD $0x0c, Y9, Y1, Y1
	VBLENDPD $0x08, Y10, Y2, Y2
	JMP      store

down:
	VBLENDPD $0x01, Y9, Y1, Y1
	VBLENDPD $0x03, Y10, Y2, Y2
	VBLENDPD $0x07, Y11, Y3, Y3

store:
	VMOVUPD Y0, (AX)
	VMOVUPD Y1, (AX)(R8*1)
	VMOVUPD Y2, (AX)(R8*2)
	VMOVUPD Y3, (AX)(R9*1)
	ADDQ    R11, SI
	ADDQ    R10, DI
	SUBQ    $4, CX
	JNZ     line
	VZEROUPPER
	RET

// func Prefetch(v []float64)
TEXT ·Prefetch(SB), NOSPLIT, $0-24
	MOVQ v_base+0(FP), AX
	MOVQ v_len+8(FP), CX

lines:
	PREFETCHT0 (AX)
	PREFETCHT0 64(AX)
	ADDQ       $128, AX
	SUBQ       $16, CX
	JGT        lines
	RET
