package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// An instructionSet emits the steps that the scans are made of. A vector holds
// 64-bit lanes.
type instructionSet interface {
	name() string
	lanes() int
	// vector returns a new register of the full width.
	vector() VecVirtual
	// indexVector returns a new register with 32 bits for each lane.
	indexVector() VecVirtual

	// hasFreeMasks reports whether a step on some lanes costs no more than on all.
	hasFreeMasks() bool
	// choose returns the lanes whose bits are set at the low end of a word.
	choose(bits GPVirtual) laneSet
	// bits is the reverse of choose.
	bits(set laneSet) GPVirtual

	// negative returns a bit for each lane of v whose sign is set.
	negative(v VecVirtual) GPVirtual

	// load reads the given lanes and does not touch the others' memory.
	load(from Mem, among laneSet) VecVirtual
	// equal returns those of the given lanes in which a = b.
	equal(a, b VecVirtual, among laneSet) laneSet
	// atMost returns those of the given lanes in which a <= b, signed.
	atMost(a, b VecVirtual, among laneSet) laneSet

	// packLanes stores a whole vector that starts with the given lanes of v, which is
	// a register where masks are free and otherwise may be in memory.
	packLanes(to Mem, v Op, set laneSet, bits GPVirtual)
	// packIndexes is packLanes for an index vector.
	packIndexes(to Mem, v VecVirtual, set laneSet, bits GPVirtual)

	// widen returns what loads half a vector of positions, as a float64 for each coordinate.
	widen() func(from Mem) VecVirtual
	// interleave returns what stores those coordinates, each pair after its ID.
	interleave() func(to, ids Mem, coordinates VecVirtual)
	// repeat returns a vector with the same two words over and over.
	repeat(pair Mem) VecVirtual
}

// A laneSet is a register that names some lanes. Nil names them all.
type laneSet Register

func main() {
	ConstraintExpr("!purego,!race")
	counting := table("counting", []uint32{0, 1, 2, 3, 4, 5, 6, 7})
	for _, s := range []scans{
		{instructionSet: newAVX2(), number: 1, lesser: "Go", counting: counting},
		{instructionSet: newAVX512(), number: 2, lesser: "AVX2", counting: counting},
	} {
		s.mask()
		s.classify()
		s.selectIDs()
		s.selectLocated()
		s.points()
		s.compress()
		s.rows()
		s.equalIDs()
	}
	Generate()
}

// table emits read-only data. The linker aligns it to its size, up to 32 bytes.
func table(name string, words []uint32) Mem {
	data := GLOBL(name, RODATA|NOPTR)
	for i := 0; i < len(words); i += 2 {
		DATA(4*i, U64(uint64(words[i])|uint64(words[i+1])<<32))
	}
	return data
}
