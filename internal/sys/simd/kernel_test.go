package simd

import (
	"strings"
	"testing"
)

func TestTheFastestKernelIsTheDefault(t *testing.T) {
	all := Kernels()
	t.Log("kernels:", all)
	if Kernel() != all[0] || all[len(all)-1] != "go" {
		t.Errorf("using %q of %q, want the first of a list that ends in go", Kernel(), all)
	}
}

func TestUseSwitchesKernels(t *testing.T) {
	eachKernel(t, func(t *testing.T) {
		if !strings.HasSuffix(t.Name(), "/"+Kernel()) {
			t.Errorf("using %q", Kernel())
		}
	})
}

func TestUseRefusesAnUnknownKernelAndNamesTheOthers(t *testing.T) {
	before := Kernel()
	err := Use("mmx")
	if err == nil || !strings.Contains(err.Error(), before) || Kernel() != before {
		t.Errorf("Use(mmx) = %v and left %q in use", err, Kernel())
	}
}
