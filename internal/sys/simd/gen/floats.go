package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// classify works on both axes at once, as the two float32 halves of each lane.
func (s scans) classify() {
	defer s.enter("classify", "func(words []uint64, among uint64, d *byte) (missing, unsure uint64)")()
	d, words, missing, unsure := word("d"), column("words"), zero(), zero()
	field := func(i int) VecVirtual { return s.do(VPBROADCASTQ, Mem{Base: d, Disp: 8 * i}) }
	middle, spread, outerCentre, outerHalf, innerCentre, innerHalf := field(0), field(1), field(2), field(3), field(4), field(5)
	both := func(half uint32) VecVirtual { return constant(s, uint64(half)<<32|uint64(half)) }
	magnitude, fastest := both(math.MaxInt32), both(math.Float32bits(127))
	s.eachChosen(clip(word("among"), "words"), func(i GPVirtual, among laneSet) {
		w := s.load(words(i), among)
		place, v := s.do(VCVTDQ2PS, s.do(VPSRLD, U8(8), w)), s.do(VCVTDQ2PS, s.do(VPSRAD, U8(24), s.do(VPSLLD, U8(24), w)))
		drift, speed := s.do(VMULPS, middle, v), s.do(VANDPS, magnitude, v)
		unknown := s.do(VSUBPS, speed, fastest)
		margin := func(centre, half VecVirtual) VecVirtual {
			return s.do(VSUBPS, s.do(VANDPS, magnitude, s.do(VADDPS, drift, s.do(VSUBPS, centre, place))), half)
		}
		note := func(found GPVirtual, signs VecVirtual) {
			bits := s.negative(s.do(VORPS, signs, s.do(VPSLLQ, U8(32), signs)))
			SHLXQ(i, bits, bits)
			ORQ(bits, found)
		}
		note(missing, s.do(VANDNPS, margin(outerCentre, s.do(VADDPS, outerHalf, s.do(VMULPS, spread, speed))), unknown))
		note(unsure, s.do(VORPS, margin(innerCentre, innerHalf), unknown))
	})
	Store(unsure, ReturnIndex(1))
	finish(missing)
}

func (s scans) points() {
	TEXT("points"+s.name(), NOSPLIT, "func(out *byte, ids, at *uint64, n int, scale *byte)")
	out, ids, at, scale, i := word("out"), word("ids"), word("at"), word("scale"), zero()
	origin := s.repeat(Mem{Base: scale})
	down, up := s.do(VPBROADCASTQ, Mem{Base: scale, Disp: 16}), s.do(VPBROADCASTQ, Mem{Base: scale, Disp: 24})
	widen, interleave, objects := s.widen(), s.interleave(), s.lanes()/2
	Label("next")
	steps := s.do(VADDPD, origin, widen(Mem{Base: at, Index: i, Scale: 8}))
	interleave(Mem{Base: out}, Mem{Base: ids, Index: i, Scale: 8}, s.do(VDIVPD, up, s.do(VMULPD, down, steps)))
	ADDQ(U8(24*objects), out)
	ADDQ(U8(objects), i)
	CMPQ(i, place(Param("n")))
	JLT(LabelRef("next"))
	VZEROUPPER()
	RET()
}

// do emits an instruction whose result goes to a new vector.
func (s scans) do(instruction func(...Op), operands ...Op) VecVirtual {
	v := s.vector()
	instruction(append(operands, v)...)
	return v
}

// constant returns a vector with the word in each lane.
func constant(s instructionSet, word uint64) VecVirtual {
	r, v := GP64(), s.vector()
	MOVQ(U64(word), r)
	VMOVQ(r, v.AsX())
	VPBROADCASTQ(v.AsX(), v)
	return v
}
