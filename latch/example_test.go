package latch_test

import (
	"fmt"

	"github.com/mmgrid/mmgrid/latch"
)

func ExampleLatch() {
	var cells [4]latch.Latch
	cells[0].Lock()
	fmt.Println(cells[0].TryLock(), cells[1].TryLock())
	// Output: false true
}

func ExampleEpochs() {
	var epochs latch.Epochs
	reader := epochs.Enter()

	stamp := epochs.Now() // A writer has unlinked something that the reader may hold.
	fmt.Println("reusable:", epochs.Passed(stamp))
	reader.Leave()
	fmt.Println("reusable:", epochs.Passed(stamp))
	// Output:
	// reusable: false
	// reusable: true
}
