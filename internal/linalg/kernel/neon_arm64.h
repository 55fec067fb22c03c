// Instructions on pairs of float64s that Go's assembler has no names for. The
// arguments are the numbers of V registers, with the destination last, as in Go.
#define ENCODE(opcode, m, n, d) WORD $((opcode) | (m)<<16 | (n)<<5 | (d))

#define FADD2(m, n, d)     ENCODE(0x4e60d400, m, n, d) // d = n + m
#define FSUB2(m, n, d)     ENCODE(0x4ee0d400, m, n, d) // d = n - m
#define FMUL2(m, n, d)     ENCODE(0x6e60dc00, m, n, d) // d = n * m
#define FDIV2(m, n, d)     ENCODE(0x6e60fc00, m, n, d) // d = n / m
#define FABD2(m, n, d)     ENCODE(0x6ee0d400, m, n, d) // d = |n - m|
#define FMAXNM2(m, n, d)   ENCODE(0x4e60c400, m, n, d) // d = max(n, m), ignoring a quiet NaN
#define FMLA2_LOW(m, n, d) ENCODE(0x4fc01000, m, n, d) // d += n * m[0]
#define FADDP(n, d)        ENCODE(0x7e70d800, 0, n, d) // d[0] = n[0] + n[1]
#define FMAXNMP(n, d)      ENCODE(0x7e70c800, 0, n, d) // d[0] = max(n[0], n[1])

// ZERO4 clears four registers, given by name.
#define ZERO4(a, b, c, d) \
	VMOVI $0, a.B16; \
	VMOVI $0, b.B16; \
	VMOVI $0, c.B16; \
	VMOVI $0, d.B16

// These head the three parts of a sweep over n entries, and use up the register n:
//
//	BY_EIGHTS(n)
//		code for eight entries
//	BY_TWOS(n)
//		code for two
//	ODD_ONE(n)
//		code for the last, if n is odd
//	swept:
//
// The last part loads with FMOVD, which clears the upper lane, and then runs the
// vector instructions of the others, so that every entry is rounded alike.
// The labels allow one sweep in a function.
#define BY_EIGHTS(n) \
	SUBS $8, n; \
	BLT  endEights; \
eights:

#define BY_TWOS(n) \
	SUBS $8, n; \
	BGE  eights; \
endEights: \
	ADDS $(8-2), n; \
	BLT  endTwos; \
twos:

#define ODD_ONE(n) \
	SUBS $2, n; \
	BGE  twos; \
endTwos: \
	TBZ $0, n, swept
