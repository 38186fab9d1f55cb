//go:build !purego

#include "textflag.h"

// func prefetch(addrs []uintptr)
TEXT ·prefetch(SB), NOSPLIT, $0-24
	MOVQ  addrs_base+0(FP), SI
	MOVQ  addrs_len+8(FP), CX
	TESTQ CX, CX
	JZ    done

next:
	MOVQ       (SI), AX
	PREFETCHT0 (AX)
	ADDQ       $8, SI
	DECQ       CX
	JNZ        next

done:
	RET

// func prefetchRuns(runs []Run)
TEXT ·prefetchRuns(SB), NOSPLIT, $0-24
	MOVQ  runs_base+0(FP), SI
	MOVQ  runs_len+8(FP), CX
	TESTQ CX, CX
	JZ    done

run:
	MOVQ (SI), AX
	MOVQ 8(SI), BX

line:
	PREFETCHT0 (AX)
	ADDQ       $64, AX
	SUBQ       $64, BX
	JG         line
	ADDQ       $16, SI
	DECQ       CX
	JNZ        run

done:
	RET

// func prefetchToWrite(addrs []uintptr)
TEXT ·prefetchToWrite(SB), NOSPLIT, $0-24
	MOVQ  addrs_base+0(FP), SI
	MOVQ  addrs_len+8(FP), CX
	TESTQ CX, CX
	JZ    done

next:
	MOVQ       (SI), AX
	BYTE       $0x0F; BYTE $0x0D; BYTE $0x08 // PREFETCHW (AX), which the assembler lacks
	ADDQ       $8, SI
	DECQ       CX
	JNZ        next

done:
	RET

// func prefetchLookup(first, other, written uintptr)
TEXT ·prefetchLookup(SB), NOSPLIT, $0-24
	MOVQ       other+8(FP), AX
	PREFETCHT0 (AX)
	MOVQ       first+0(FP), AX
	PREFETCHNTA (AX)
	PREFETCHNTA 64(AX)
	PREFETCHNTA 128(AX)
	PREFETCHNTA 192(AX)
	PREFETCHNTA 256(AX)
	MOVQ       written+16(FP), AX
	BYTE       $0x0F; BYTE $0x0D; BYTE $0x08 // PREFETCHW (AX)
	RET
