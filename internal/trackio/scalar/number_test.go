package scalar

import (
	"math"
	"strconv"
	"strings"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

func FuzzNumbersAgreeWithStrconv(f *testing.F) {
	for _, text := range []string{"0", "-", "-.5", "1.", "1234567.12345678", "-12345678.5", "0.123456789", "1e3", "1.2.3", "1:2", "\xb9", "9.9x"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		got, ok := Number([]byte(text), '.')
		if slow, slowOK := parseRareNumber([]byte(text), '.'); ok != slowOK || ok && got != slow {
			t.Errorf("got %v, %v, but the slow way %v, %v", got, ok, slow, slowOK)
		}
		if want, err := strconv.ParseFloat(text, 64); ok && err == nil && got != want {
			t.Errorf("got %v, want %v", got, want)
		}
	})
}

func TestOnlyDecimalsAreNumbers(t *testing.T) {
	for text := range strings.FieldsSeq("0 -0.5 .5 5. +5 60.0 1e-05 1.5E3 0.30000000000000004 0.10000000000000001 9007199254740992 100000000000000000000 1.50000000000000000000") {
		want, _ := strconv.ParseFloat(text, 64)
		if got, ok := Decimal([]byte(text), '.'); !ok || got != want {
			t.Errorf("%s: got %v, %v", text, got, ok)
		}
	}
	for text := range strings.FieldsSeq("007 -01 00.5 - . 3003e5 1e+ 1e+999 1e-999 +351912345678 9007199254740993 12345678901234567890 0x10 NaN Inf 1_0 1,5 1.2.3") {
		if got, ok := Decimal([]byte(text), '.'); ok {
			t.Errorf("%s is the number %v", text, got)
		}
	}
	random := seeded.Rand(3, 4)
	for range 5000 {
		want := math.Ldexp(random.NormFloat64(), random.IntN(400)-200)
		if got, ok := Decimal([]byte(geo.Number("", want).String()), '.'); !ok || got != want {
			t.Fatalf("%v: got %v, %v", want, got, ok)
		}
	}
}
