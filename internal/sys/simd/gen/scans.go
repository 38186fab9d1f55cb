package main

import (
	. "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/gotypes"
	"github.com/mmcloughlin/avo/ir"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// rect is fixed.Rect, as a signature spells it.
const rect = "struct{ Min, Max uint64 }"

// scans emits the kernels for one instruction set. Their contracts are beside
// their declarations, in package simd. No branch depends on an element.
type scans struct {
	instructionSet
	number   uint8  // of the kernel, as package simd counts them
	lesser   string // the name of the kernel before it
	counting Mem    // the 32-bit numbers from 0
}

func (s scans) mask() {
	defer s.enter("mask", "func(pos []uint64, r "+rect+") uint64")()
	pos, inRect, found := column("pos"), s.rectTest(), zero()
	all := GP64()
	MOVQ(I32(-1), all)
	s.eachChosen(clip(all, "pos"), func(i GPVirtual, among laneSet) {
		bits := s.bits(inRect(s.operand(pos(i), among), among))
		SHLXQ(i, bits, bits)
		ORQ(bits, found)
	})
	finish(found)
}

func (s scans) compress() {
	defer s.enter("compress", "func(dst *[]uint64, ids []uint64, among uint64)")()
	dst := roomyDst()
	ids, out, length := column("ids"), Load(dst.Base(), GP64()), GP64()
	Load(dst.Len(), length)
	chosen := clip(word("among"), "ids")
	s.eachChosen(chosen, func(i GPVirtual, among laneSet) { s.pack(out, length, ids(i), chosen, among, among) })
	Store(length, dst.Len())
	VZEROUPPER()
	RET()
}

func (s scans) rows() {
	TEXT("rows"+s.name(), NOSPLIT, "func(out *uint32, pos, times []uint64, start, end int, r "+rect+", from, to int64) int")
	pos, times, inRect := column("pos"), column("times"), s.rectTest()
	from, to := s.broadcast(Param("from")), s.broadcast(Param("to"))
	s.packMatching(func(i GPVirtual, among laneSet) laneSet {
		t := s.load(times(i), among)
		return s.atMost(t, to, s.atMost(from, t, inRect(s.operand(pos(i), among), among)))
	})
}

func (s scans) equalIDs() {
	TEXT("equal"+s.name(), NOSPLIT, "func(out *uint32, ids []uint64, start, end int, id uint64) int")
	ids, id := column("ids"), s.broadcast(Param("id"))
	s.packMatching(func(i GPVirtual, among laneSet) laneSet {
		return s.equal(s.load(ids(i), among), id, among)
	})
}

// A filter emits the test of the vector that starts at element i, and returns
// those of the given lanes that pass.
type filter func(i GPVirtual, among laneSet) laneSet

// enter starts a bucket kernel. It hands its arguments on to the next lesser
// kernel if it is not the one in use, or at a jump to the label lesser, which
// the returned function emits.
func (s scans) enter(name, signature string) (leave func()) {
	TEXT(name+s.name(), NOSPLIT, signature)
	CMPL(global("active"), U8(s.number))
	JB(LabelRef("lesser"))
	return func() {
		Label("lesser")
		Instruction(&ir.Instruction{Opcode: "JMP", Operands: []Op{global(name + s.lesser)}, IsTerminal: true})
	}
}

// roomyDst returns the slice that the parameter dst points to, having left the
// kernel unless it has room for all of ids and a vector more.
func roomyDst() gotypes.Component {
	const slack = 8
	dst := Dereference(Param("dst"))
	room := Load(dst.Cap(), GP64())
	SUBQ(place(dst.Len()), room)
	SUBQ(U8(slack), room)
	CMPQ(room, place(Param("ids").Len()))
	JL(LabelRef("lesser"))
	return dst
}

// pack emits the step that stores, after count others, those of a vector of IDs that
// have passed and are chosen. It loads only the lanes of among, which if it is not nil
// are the chosen ones and hold those that have passed.
func (s scans) pack(out Register, count GPVirtual, ids Mem, chosen GPVirtual, among, passed laneSet) {
	var bits GPVirtual
	if passed == nil {
		bits = GP64()
		MOVL(U32(1<<s.lanes()-1), bits.As32())
	} else {
		bits = s.bits(passed)
	}
	if among == nil {
		ANDQ(chosen, bits)
	}
	s.packLanes(Mem{Base: out, Index: count, Scale: 8}, s.operand(ids, among), passed, bits)
	addCount(count, bits)
}

// operand returns the given lanes of a vector in memory, for one instruction to read.
func (s scans) operand(from Mem, among laneSet) Op {
	if among == nil {
		return from
	}
	return s.load(from, among)
}

// eachChosen emits a loop over vectors, as far as the last chosen bit. Loads
// under those bits need neither a length nor a scalar tail. Where masks are costly,
// the body gets all lanes of each vector but the last, and chosen in their low bits.
func (s scans) eachChosen(chosen GPVirtual, body func(i GPVirtual, among laneSet)) {
	i := zero()
	TESTQ(chosen, chosen)
	JZ(LabelRef("done"))
	defer Label("done")
	advance := func() {
		ADDQ(U8(s.lanes()), i)
		SHRQ(U8(s.lanes()), chosen)
	}
	if s.hasFreeMasks() {
		Label("next")
		body(i, s.choose(chosen))
		advance()
		JNZ(LabelRef("next"))
		return
	}
	JMP(LabelRef("check"))
	Label("next")
	body(i, nil)
	advance()
	Label("check")
	CMPQ(chosen, U8(1<<s.lanes()))
	JAE(LabelRef("next"))
	body(i, s.choose(chosen))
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
// half of a position, the unsigned distance below Max is at most that of Min.
func (s scans) rectTest() func(pos Op, among laneSet) laneSet {
	span, high := s.broadcast(Param("r").Field("Min")), s.broadcast(Param("r").Field("Max"))
	VPSUBD(span, high, span)
	return func(pos Op, among laneSet) laneSet {
		below, clamped := s.vector(), s.vector()
		VPSUBD(pos, high, below)
		VPMINUD(span, below, clamped)
		return s.equal(below, clamped, among)
	}
}

// broadcast returns a vector with the word in each lane.
func (s scans) broadcast(word gotypes.Component) VecVirtual {
	v := s.vector()
	VPBROADCASTQ(place(word), v)
	return v
}

// column loads a slice parameter and returns the place of its i-th word.
func column(name string) func(i GPVirtual) Mem {
	base := Load(Param(name).Base(), GP64())
	return func(i GPVirtual) Mem { return Mem{Base: base, Index: i, Scale: 8} }
}

// clip clears the bits past the length of a slice parameter.
func clip(bits GPVirtual, name string) GPVirtual {
	BZHIQ(Load(Param(name).Len(), GP64()), bits, bits)
	return bits
}

func place(c gotypes.Component) Mem {
	resolved, err := c.Resolve()
	if err != nil {
		panic(err)
	}
	return resolved.Addr
}

// global returns the place of a variable or function of package simd.
func global(name string) Mem { return NewDataAddr(Symbol{Name: "·" + name}, 0) }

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
