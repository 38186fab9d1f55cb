package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// avx512 keeps a lane set in a mask register.
type avx512 struct{}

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
