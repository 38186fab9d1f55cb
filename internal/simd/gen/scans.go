package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// rect is fixed.Rect, as a signature spells it.
const rect = "struct{ Min, Max uint64 }"

// scans emits the kernels for one instruction set. Their contracts are beside
// their declarations, in package simd. The only branches are those of loops.
type scans struct {
	instructionSet
	counting Mem // the 32-bit numbers from 0
}

func (s scans) mask() {
	TEXT("mask"+s.name(), NOSPLIT, "func(pos *uint64, among uint64, r "+rect+") uint64")
	pos, inRect, found := column("pos"), s.rectTest(), zero()
	s.eachChosen(func(i GPVirtual, among laneSet) {
		bits := s.bits(inRect(s.load(pos(i), among), among))
		SHLXQ(i, bits, bits)
		ORQ(bits, found)
	})
	finish(found)
}

func (s scans) selectIDs() {
	TEXT("select"+s.name(), NOSPLIT, "func(out, ids, pos *uint64, among uint64, r "+rect+") int")
	pos, inRect := column("pos"), s.rectTest()
	s.packIDs(func(i GPVirtual, among laneSet) laneSet {
		return inRect(s.load(pos(i), among), among)
	})
}

func (s scans) compress() {
	TEXT("compress"+s.name(), NOSPLIT, "func(out, ids *uint64, among uint64) int")
	s.packIDs(func(_ GPVirtual, among laneSet) laneSet { return among })
}

func (s scans) rows() {
	TEXT("rows"+s.name(), NOSPLIT, "func(out *uint32, pos, times *uint64, start, end int, r "+rect+", from, to int64) int")
	pos, times, inRect := column("pos"), column("times"), s.rectTest()
	from, to := s.broadcast("from"), s.broadcast("to")
	s.packMatching(func(i GPVirtual, among laneSet) laneSet {
		t := s.load(times(i), among)
		return s.atMost(t, to, s.atMost(from, t, inRect(s.load(pos(i), among), among)))
	})
}

func (s scans) equalIDs() {
	TEXT("equal"+s.name(), NOSPLIT, "func(out *uint32, ids *uint64, start, end int, id uint64) int")
	ids, id := column("ids"), s.broadcast("id")
	s.packMatching(func(i GPVirtual, among laneSet) laneSet {
		return s.equal(s.load(ids(i), among), id, among)
	})
}

// A filter emits the test of the vector that starts at element i, and returns
// those of the given lanes that pass.
type filter func(i GPVirtual, among laneSet) laneSet

// packIDs emits a kernel that stores the chosen IDs that pass.
func (s scans) packIDs(test filter) {
	out, ids, count := column("out"), column("ids"), zero()
	s.eachChosen(func(i GPVirtual, among laneSet) {
		passed := test(i, among)
		bits := s.bits(passed)
		s.packLanes(out(count), s.load(ids(i), among), passed, bits)
		addCount(count, bits)
	})
	finish(count)
}

// eachChosen emits a loop over vectors, as far as the last bit of the parameter
// among. Loads under those bits need neither a length nor a scalar tail.
func (s scans) eachChosen(body func(i GPVirtual, among laneSet)) {
	among, i := word("among"), zero()
	Label("next")
	body(i, s.choose(among))
	ADDQ(U8(s.lanes()), i)
	SHRQ(U8(s.lanes()), among)
	JNZ(LabelRef("next"))
}

// packMatching emits a kernel that stores the indexes, from the parameter start
// up to end, that pass.
func (s scans) packMatching(test filter) {
	out, i, left, count := word("out"), word("start"), word("end"), zero()
	indexes, stride := s.indexVector(), s.indexVector()
	VMOVD(i.As32(), indexes.AsX())
	VPBROADCASTD(indexes.AsX(), indexes)
	VPADDD(s.counting, indexes, indexes)
	lanes := GP32()
	MOVL(U32(s.lanes()), lanes)
	VMOVD(lanes, stride.AsX())
	VPBROADCASTD(stride.AsX(), stride)
	step := func(among laneSet) {
		passed := test(i, among)
		bits := s.bits(passed)
		s.packIndexes(Mem{Base: out, Index: count, Scale: 4}, indexes, passed, bits)
		addCount(count, bits)
	}

	SUBQ(i, left)
	JMP(LabelRef("check"))
	Label("whole")
	step(nil)
	VPADDD(stride, indexes, indexes)
	ADDQ(U8(s.lanes()), i)
	SUBQ(U8(s.lanes()), left)
	Label("check")
	CMPQ(left, U8(s.lanes()))
	JG(LabelRef("whole"))

	Comment("The last vector, which may be short.")
	among := GP64()
	MOVQ(I32(-1), among)
	BZHIQ(left, among, among)
	step(s.choose(among))
	finish(count)
}

// rectTest loads the parameter r and returns what emits its Contains: in each
// half of a position, the unsigned offset from Min is at most that of Max.
func (s scans) rectTest() func(pos VecVirtual, among laneSet) laneSet {
	low, span := s.broadcast("r", "Min"), s.broadcast("r", "Max")
	VPSUBD(low, span, span)
	return func(pos VecVirtual, among laneSet) laneSet {
		clamped := s.vector()
		VPSUBD(low, pos, pos)
		VPMINUD(span, pos, clamped)
		return s.equal(pos, clamped, among)
	}
}

// broadcast returns a vector with a parameter, or its field, in each lane.
func (s scans) broadcast(name string, fields ...string) VecVirtual {
	param := Param(name)
	for _, field := range fields {
		param = param.Field(field)
	}
	place, err := param.Resolve()
	if err != nil {
		panic(err)
	}
	v := s.vector()
	VPBROADCASTQ(place.Addr, v)
	return v
}

// column loads a pointer parameter and returns the place of its i-th word.
func column(name string) func(i GPVirtual) Mem {
	base := word(name)
	return func(i GPVirtual) Mem { return Mem{Base: base, Index: i, Scale: 8} }
}

func word(name string) GPVirtual {
	r := GP64()
	Load(Param(name), r)
	return r
}

func zero() GPVirtual {
	r := GP64()
	XORL(r.As32(), r.As32())
	return r
}

func addCount(count, bits GPVirtual) {
	POPCNTQ(bits, bits)
	ADDQ(bits, count)
}

func finish(result GPVirtual) {
	Store(result, ReturnIndex(0))
	VZEROUPPER()
	RET()
}
