package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// A bucketLoop emits a kernel over many buckets. It interleaves prefetching with the scan:
// for each line that it scans, it prefetches a line of each column of a later bucket, so
// that memory is kept busy and never saturated. It starts a line into each column: the
// caller has read the flags on the positions' first line, and the IDs' first is the
// positions' last.
type bucketLoop struct {
	scans
	bucket, chosen, ids, pos, laterIDs, laterPos, i GPVirtual
}

const line, group, bucketSize, bucketsAhead = 64, 8, 24, 3

// eachBucket emits the top of the loop, which loads the bucket.
func (s scans) eachBucket() bucketLoop {
	l := bucketLoop{s, word("first"), GP64(), GP64(), GP64(), GP64(), GP64(), GP64()}
	Label("bucket")
	LEAQ(Mem{Base: l.bucket, Disp: bucketsAhead * bucketSize}, l.laterIDs)
	CMPQ(l.laterIDs, place(Param("horizon")))
	CMOVQHI(place(Param("horizon")), l.laterIDs)
	MOVQ(Mem{Base: l.laterIDs, Disp: 16}, l.laterPos)
	MOVQ(Mem{Base: l.laterIDs, Disp: 8}, l.laterIDs)
	LEAQ(Mem{Base: l.laterIDs, Disp: -line}, l.i)
	TESTQ(l.laterPos, l.laterPos)
	CMOVQEQ(l.i, l.laterPos)
	MOVQ(Mem{Base: l.bucket}, l.chosen)
	MOVQ(Mem{Base: l.bucket, Disp: 8}, l.ids)
	MOVQ(Mem{Base: l.bucket, Disp: 16}, l.pos)
	XORL(l.i.As32(), l.i.As32())
	return l
}

// scan emits the loop over the bucket's vectors. The body gets the chosen lanes only where
// masks are free.
func (l bucketLoop) scan(name string, body func(ids, pos Mem, among laneSet)) {
	Label(name)
	PREFETCHT0(Mem{Base: l.laterIDs, Index: l.i, Scale: 8, Disp: line})
	PREFETCHT0(Mem{Base: l.laterPos, Index: l.i, Scale: 8, Disp: line})
	for lane := 0; lane < group; lane += l.lanes() {
		var among laneSet
		if l.hasFreeMasks() {
			among = l.choose(l.chosen)
		}
		body(Mem{Base: l.ids, Index: l.i, Scale: 8, Disp: 8 * lane}, Mem{Base: l.pos, Index: l.i, Scale: 8, Disp: 8 * lane}, among)
		SHRQ(U8(l.lanes()), l.chosen)
	}
	LEAQ(Mem{Base: l.i, Disp: group}, l.i) // keeps the flags of the shift
	JNZ(LabelRef(name))
}

func (l bucketLoop) end() {
	ADDQ(U8(bucketSize), l.bucket)
	CMPQ(l.bucket, place(Param("last")))
	JLS(LabelRef("bucket"))
}

func (s scans) selectIDs() {
	TEXT("select"+s.name(), NOSPLIT, "func(out *uint64, first, last, horizon *byte, r "+rect+") int")
	out, count, inRect := word("out"), zero(), s.rectTest()
	l := s.eachBucket()
	TESTQ(l.pos, l.pos)
	JNZ(LabelRef("tested"))
	l.scan("untested", func(ids, _ Mem, among laneSet) { s.pack(out, count, ids, l.chosen, among, among) })
	JMP(LabelRef("next"))
	l.scan("tested", func(ids, pos Mem, among laneSet) {
		s.pack(out, count, ids, l.chosen, among, inRect(s.operand(pos, among), among))
	})
	Label("next")
	l.end()
	finish(count)
}

// selectLocated loads each position once, and both tests and stores that register.
func (s scans) selectLocated() {
	TEXT("selectLocated"+s.name(), NOSPLIT, "func(out, at *uint64, first, last, horizon *byte, r "+rect+") int")
	out, at, count, inRect := word("out"), word("at"), zero(), s.rectTest()
	l := s.eachBucket()
	l.scan("vector", func(ids, pos Mem, among laneSet) {
		positions := s.load(pos, among)
		passed := inRect(positions, among)
		bits := s.bits(passed)
		if among == nil {
			ANDQ(l.chosen, bits)
		}
		s.packLanes(Mem{Base: at, Index: count, Scale: 8}, positions, passed, bits)
		s.packLanes(Mem{Base: out, Index: count, Scale: 8}, s.operand(ids, among), passed, bits)
		addCount(count, bits)
	})
	l.end()
	finish(count)
}
