package numa

import (
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"testing"

	"golang.org/x/sys/unix"
)

func threadMask(t *testing.T) (mask unix.CPUSet) {
	t.Helper()
	if err := unix.SchedGetaffinity(0, &mask); err != nil {
		t.Error(err)
	}
	return mask
}

// pinLast pins the test to a CPU that is not the first, if there is one.
func pinLast(t *testing.T) (cpu CPU, unpin func()) {
	t.Helper()
	cpus := Discover().CPUs
	cpu = cpus[len(cpus)-1]
	unpin, err := Pin(cpu.ID)
	if err != nil {
		t.Skip(err)
	}
	return cpu, unpin
}

func TestPinConfinesOneGoroutineUntilUnpin(t *testing.T) {
	runtime.LockOSThread() // to look at the same thread afterwards
	defer runtime.UnlockOSThread()
	all := len(Discover().CPUs)

	cpu, unpin := pinLast(t)
	mask := threadMask(t)
	if _, _, current := machine(); mask.Count() != 1 || current != cpu.ID {
		t.Errorf("pinned to CPU %d, but on %d with %d allowed", cpu.ID, current, mask.Count())
	}
	if got := len(Discover().CPUs); got != all {
		t.Errorf("a pinned caller discovers %d CPUs, want %d", got, all)
	}
	child := make(chan unix.CPUSet)
	go func() { child <- threadMask(t) }()
	if <-child != inherited {
		t.Error("a goroutine started by a pinned one is confined")
	}

	unpin()
	unpin()
	if threadMask(t) != inherited {
		t.Error("unpin left the thread confined")
	}
}

func TestARefusedPinChangesNothing(t *testing.T) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	for _, cpu := range []int{-1, maxCPUs} {
		unpin, err := Pin(cpu)
		if err == nil || threadMask(t) != inherited {
			t.Errorf("Pin(%d) = %v, with the mask %v", cpu, err, threadMask(t))
		}
		unpin()
	}
}

// The test runs itself again from a pinned thread, as taskset would.
func TestTheInheritedMaskIsRespected(t *testing.T) {
	if want := os.Getenv("NUMA_TEST_CPUS"); want != "" {
		cpus := Discover().CPUs
		if fmt.Sprint(cpus) != want {
			t.Fatalf("discovered %v, want %s", cpus, want)
		}
		if _, err := Pin(cpus[0].ID ^ 1); err == nil {
			t.Error("pinned outside the mask")
		}
		return
	}
	cpu, unpin := pinLast(t)
	defer unpin()
	child := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
	child.Env = append(os.Environ(), "GOMAXPROCS=8", fmt.Sprint("NUMA_TEST_CPUS=", []CPU{cpu}))
	if output, err := child.CombinedOutput(); err != nil {
		t.Errorf("%v\n%s", err, output)
	}
}

// procEntry returns what a file of /proc/self says from the last mapping that
// starts at or before the block.
func procEntry(t *testing.T, file string, block []byte) (entry string) {
	t.Helper()
	text, err := os.ReadFile("/proc/self/" + file)
	if err != nil || !offHeap {
		t.Skip("nothing to look at: ", err)
	}
	for line := range strings.Lines(string(text)) {
		var start uintptr
		if _, err := fmt.Sscanf(line, "%x", &start); err == nil && !strings.HasSuffix(strings.Fields(line)[0], ":") {
			if start > address(block) {
				break
			}
			entry = ""
		}
		entry += line
	}
	return entry
}

func TestTheKernelIsToldTheNode(t *testing.T) {
	if _, _, errno := unix.Syscall6(unix.SYS_MBIND, 0, 0, 0, 0, 0, 0); errno != 0 {
		t.Skip("mbind: ", errno)
	}
	node := Discover().CPUs[0].Node
	entry := procEntry(t, "numa_maps", mustAlloc(t, 1<<16, node))
	if !strings.Contains(entry, fmt.Sprint("prefer:", node)) {
		t.Errorf("node %d is not preferred: %s", node, entry)
	}
}

func TestTheKernelIsAskedForHugePages(t *testing.T) {
	if _, err := os.Stat("/sys/kernel/mm/transparent_hugepage"); err != nil {
		t.Skip(err)
	}
	if entry := procEntry(t, "smaps", mustAlloc(t, hugePage, -1)); !strings.Contains(entry, " hg") {
		t.Errorf("no hg among the flags:\n%s", entry)
	}
}
