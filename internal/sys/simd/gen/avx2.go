package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// avx2 keeps a lane set in the sign bits of a vector. It has no instruction
// that packs lanes, so it looks a permutation up by the set's four bits.
type avx2 struct {
	toSign     Mem // for each lane, the shift that makes its bit the sign
	laneOrder  Mem
	indexOrder Mem
}

func newAVX2() avx2 {
	laneOrder, indexOrder := make([]uint32, 16*8), make([]uint32, 16*4)
	for set := range 16 {
		slot := 4 * set
		for lane := range uint32(4) {
			if set>>lane&1 != 0 {
				laneOrder[2*slot], laneOrder[2*slot+1] = 2*lane, 2*lane+1
				indexOrder[slot] = lane
				slot++
			}
		}
	}
	return avx2{
		toSign:     table("toSign", []uint32{63, 0, 62, 0, 61, 0, 60, 0}),
		laneOrder:  table("laneOrder", laneOrder),
		indexOrder: table("indexOrder", indexOrder),
	}
}

func (avx2) name() string            { return "AVX2" }
func (avx2) lanes() int              { return 4 }
func (avx2) hasFreeMasks() bool      { return false }
func (avx2) vector() VecVirtual      { return YMM() }
func (avx2) indexVector() VecVirtual { return XMM() }

func (s avx2) choose(bits GPVirtual) laneSet {
	set := YMM()
	VMOVQ(bits, set.AsX())
	VPBROADCASTQ(set.AsX(), set)
	VPSLLVQ(s.toSign, set, set)
	return set
}

func (avx2) bits(set laneSet) GPVirtual {
	bits := GP64()
	VMOVMSKPD(set, bits.As32())
	return bits
}

func (avx2) load(from Mem, among laneSet) VecVirtual {
	v := YMM()
	if among == nil {
		VMOVDQU(from, v)
	} else {
		VPMASKMOVQ(from, among, v)
	}
	return v
}

func (avx2) equal(a, b VecVirtual, among laneSet) laneSet {
	set := YMM()
	VPCMPEQQ(b, a, set)
	if among != nil {
		VPAND(among, set, set)
	}
	return set
}

func (avx2) atMost(a, b VecVirtual, among laneSet) laneSet {
	set := YMM()
	VPCMPGTQ(b, a, set)
	if among == nil {
		all := YMM()
		VPCMPEQQ(a, a, all)
		among = all
	}
	VPANDN(among, set, set)
	return set
}

func (s avx2) packLanes(to Mem, v Op, _ laneSet, bits GPVirtual) {
	packed := YMM()
	VMOVDQU(entry(s.laneOrder, bits, 32), packed)
	VPERMD(v, packed, packed)
	VMOVDQU(packed, to)
}

func (s avx2) packIndexes(to Mem, v VecVirtual, _ laneSet, bits GPVirtual) {
	packed := XMM()
	VPERMILPS(entry(s.indexOrder, bits, 16), v, packed)
	VMOVDQU(packed, to)
}

// entry returns the place of a table's i-th entry of the given size.
func entry(table Mem, i GPVirtual, size U8) Mem {
	base, offset := GP64(), GP64()
	LEAQ(table, base)
	IMUL3Q(size, i, offset)
	return Mem{Base: base, Index: offset, Scale: 1}
}

func (s avx2) negative(v VecVirtual) GPVirtual { return s.bits(v) }

// AVX2 converts only signed numbers, so this takes 2^31 off before and adds it after.
func (s avx2) widen() func(Mem) VecVirtual {
	sign, offset := constant(s, 1<<63|1<<31), constant(s, math.Float64bits(1<<31))
	return func(from Mem) VecVirtual {
		v := YMM()
		VPXOR(from, sign.AsX(), v.AsX())
		VCVTDQ2PD(v.AsX(), v)
		VADDPD(offset, v, v)
		return v
	}
}

func (avx2) interleave() func(to, ids Mem, coordinates VecVirtual) {
	return func(to, ids Mem, coordinates VecVirtual) {
		for i := range 2 {
			id := GP64()
			MOVQ(ids.Offset(8*i), id)
			MOVQ(id, to.Offset(24*i))
		}
		VMOVUPD(coordinates.AsX(), to.Offset(8))
		VEXTRACTF128(U8(1), coordinates, to.Offset(32))
	}
}

func (avx2) repeat(pair Mem) VecVirtual {
	v := YMM()
	VBROADCASTF128(pair, v)
	return v
}
