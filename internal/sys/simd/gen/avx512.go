package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// avx512 keeps a lane set in a mask register.
type avx512 struct {
	interleaving Mem
}

func newAVX512() avx512 {
	order := make([]uint32, 2*16)
	for i, word := range []uint32{8, 0, 1, 9, 2, 3, 10, 4, 5, 11, 6, 7} {
		order[2*i] = word
	}
	return avx512{table("interleaving", order)}
}

func (avx512) name() string            { return "AVX512" }
func (avx512) lanes() int              { return 8 }
func (avx512) hasFreeMasks() bool      { return true }
func (avx512) vector() VecVirtual      { return ZMM() }
func (avx512) indexVector() VecVirtual { return YMM() }

func (avx512) choose(bits GPVirtual) laneSet {
	set := K()
	KMOVB(bits.As32(), set)
	return set
}

func (avx512) bits(set laneSet) GPVirtual {
	bits := GP64()
	KMOVB(set, bits.As32())
	return bits
}

func (avx512) load(from Mem, among laneSet) VecVirtual {
	v := ZMM()
	if among == nil {
		VMOVDQU64(from, v)
	} else {
		VMOVDQU64_Z(from, among, v)
	}
	return v
}

func (avx512) equal(a, b VecVirtual, among laneSet) laneSet {
	const equal = 0
	return compare(equal, a, b, among)
}

func (avx512) atMost(a, b VecVirtual, among laneSet) laneSet {
	const lessOrEqual = 2
	return compare(lessOrEqual, a, b, among)
}

func compare(predicate U8, a, b VecVirtual, among laneSet) laneSet {
	set := K()
	if among == nil {
		VPCMPQ(predicate, b, a, set)
	} else {
		VPCMPQ(predicate, b, a, among, set)
	}
	return set
}

// Compressing straight to memory would spare the caller's slack, but it is
// microcoded on Zen 4 and many times slower than these two instructions.
func (avx512) packLanes(to Mem, v Op, set laneSet, _ GPVirtual) {
	packed := ZMM()
	VPCOMPRESSQ_Z(v, set, packed)
	VMOVDQU64(packed, to)
}

func (avx512) packIndexes(to Mem, v VecVirtual, set laneSet, _ GPVirtual) {
	packed := YMM()
	VPCOMPRESSD_Z(v, set, packed)
	VMOVDQU(packed, to)
}

func (s avx512) negative(v VecVirtual) GPVirtual {
	set := K()
	VPMOVQ2M(v, set)
	return s.bits(set)
}

func (avx512) widen() func(Mem) VecVirtual {
	return func(from Mem) VecVirtual {
		v := ZMM()
		VCVTUDQ2PD(from, v)
		return v
	}
}

// Four objects are twelve words, picked from the coordinates (0 to 7) and the IDs (8 on).
func (s avx512) interleave() func(to, ids Mem, coordinates VecVirtual) {
	first, second := s.load(s.interleaving, nil), s.load(s.interleaving.Offset(64), nil)
	return func(to, ids Mem, coordinates VecVirtual) {
		four, head := ZMM(), ZMM()
		VMOVDQU(ids, four.AsY())
		VMOVDQA64(coordinates, head)
		VPERMT2Q(four, first, head)
		VPERMT2Q(four, second, coordinates)
		VMOVDQU64(head, to)
		VMOVDQU(coordinates.AsY(), to.Offset(64))
	}
}

func (avx512) repeat(pair Mem) VecVirtual {
	v := ZMM()
	VBROADCASTF64X2(pair, v)
	return v
}
