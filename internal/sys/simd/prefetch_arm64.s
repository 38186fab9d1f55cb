//go:build !purego

#include "textflag.h"

// func prefetch(addrs []uintptr)
TEXT ·prefetch(SB), NOSPLIT, $0-24
	MOVD addrs_base+0(FP), R0
	MOVD addrs_len+8(FP), R1
	CBZ  R1, done

next:
	MOVD.P 8(R0), R2
	PRFM   (R2), PLDL1KEEP
	SUB    $1, R1
	CBNZ   R1, next

done:
	RET

// func prefetchRuns(runs []Run)
TEXT ·prefetchRuns(SB), NOSPLIT, $0-24
	MOVD runs_base+0(FP), R0
	MOVD runs_len+8(FP), R1
	CBZ  R1, done

run:
	LDP.P 16(R0), (R2, R3)

line:
	PRFM (R2), PLDL1KEEP
	ADD  $64, R2
	SUBS $64, R3
	BGT  line
	SUB  $1, R1
	CBNZ R1, run

done:
	RET

// func prefetchToWrite(addrs []uintptr)
TEXT ·prefetchToWrite(SB), NOSPLIT, $0-24
	MOVD addrs_base+0(FP), R0
	MOVD addrs_len+8(FP), R1
	CBZ  R1, done

next:
	MOVD.P 8(R0), R2
	PRFM   (R2), PSTL1KEEP
	SUB    $1, R1
	CBNZ   R1, next

done:
	RET

// func prefetchLookup(first, other, written uintptr)
TEXT ·prefetchLookup(SB), NOSPLIT, $0-24
	MOVD other+8(FP), R0
	PRFM (R0), PLDL1KEEP
	MOVD first+0(FP), R0
	PRFM (R0), PLDL1KEEP
	PRFM 64(R0), PLDL1KEEP
	PRFM 128(R0), PLDL1KEEP
	PRFM 192(R0), PLDL1KEEP
	PRFM 256(R0), PLDL1KEEP
	MOVD written+16(FP), R0
	PRFM (R0), PSTL1KEEP
	RET
