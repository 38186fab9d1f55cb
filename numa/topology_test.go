package numa

import (
	"fmt"
	"io/fs"
	"runtime"
	"slices"
	"testing"
	"testing/fstest"
)

// fixture returns the sysfs of a machine with the given lists: the nodes that
// are online, the CPUs of each node, and the threads of each core.
func fixture(online string, nodes map[int]string, cores ...string) fstest.MapFS {
	file := func(text string) *fstest.MapFile { return &fstest.MapFile{Data: []byte(text + "\n")} }
	sysfs := fstest.MapFS{"node/online": file(online)}
	for node, cpus := range nodes {
		sysfs[fmt.Sprintf("node/node%d/cpulist", node)] = file(cpus)
	}
	for _, threads := range cores {
		for _, id := range parseList(threads) {
			sysfs[fmt.Sprintf("cpu/cpu%d/topology/thread_siblings_list", id)] = file(threads)
		}
	}
	return sysfs
}

func TestWorkersTakeWholeCoresNodeByNode(t *testing.T) {
	var (
		lateSiblings = fixture("0-1", map[int]string{0: "0-1,4-5", 1: "2-3,6-7"}, "0,4", "1,5", "2,6", "3,7")
		nextSiblings = fixture("0-1", map[int]string{0: "0-3", 1: "4-7"}, "0-1", "2-3", "4-5", "6-7")
		interleaved  = fixture("0-1", map[int]string{0: "0,2", 1: "1,3"}, "0", "1", "2", "3")
		sparse       = fixture("0,8,252", map[int]string{0: "", 8: "0-3", 252: "4"}, "0-3", "4")
		damaged      = fixture("0-1", map[int]string{0: "0", 1: "1-x"})
	)
	// Each CPU is written ID/Node/Core.
	for _, c := range []struct {
		name           string
		sysfs          fs.FS
		mask           string
		current, limit int
		want           string
		nodes          int
	}{
		{"siblings numbered last", lateSiblings, "0-7", 3, 8, "0/0/0 1/0/1 2/1/2 3/1/3 4/0/0 5/0/1 6/1/2 7/1/3", 2},
		{"siblings numbered together", nextSiblings, "0-7", 0, 99, "0/0/0 2/0/2 4/1/4 6/1/6 1/0/0 3/0/2 5/1/4 7/1/6", 2},
		{"nodes interleaved", interleaved, "0-3", 0, 4, "0/0/0 2/0/2 1/1/1 3/1/3", 2},
		{"a node without CPUs, gaps, four threads", sparse, "0-4", 0, 5, "0/8/0 4/252/4 1/8/0 2/8/0 3/8/0", 2},
		{"a mask of one node", nextSiblings, "4-7", 5, 8, "4/1/4 6/1/6 5/1/4 7/1/6", 1},
		{"a mask that splits a core", nextSiblings, "0-1,3", 0, 8, "0/0/0 3/0/2 1/0/0", 1},
		{"few workers stay on one node", nextSiblings, "0-7", 0, 2, "0/0/0 2/0/2", 1},
		{"few workers start where the caller is", nextSiblings, "0-7", 7, 3, "6/1/6 4/1/4 0/0/0", 2},
		{"a caller outside the mask", nextSiblings, "4-7", 0, 1, "4/1/4", 1},
		{"sysfs damaged", damaged, "0-1", 0, 2, "0/0/0 1/0/1", 1},
		{"sysfs hidden", fstest.MapFS{}, "2,5", 0, 2, "2/0/2 5/0/5", 1},
		{"no sysfs and no mask", nil, "", 0, 1, "0/0/0", 1},
	} {
		t.Run(c.name, func(t *testing.T) {
			topology := discover(c.sysfs, parseList(c.mask), c.current, c.limit)
			var got []string
			for _, cpu := range topology.CPUs {
				got = append(got, fmt.Sprintf("%d/%d/%d", cpu.ID, cpu.Node, cpu.Core))
			}
			if fmt.Sprint(got) != "["+c.want+"]" || topology.Nodes != c.nodes {
				t.Errorf("got %v on %d nodes, want [%s] on %d", got, topology.Nodes, c.want, c.nodes)
			}
		})
	}
}

func TestDiscoverListsNoMoreThanGOMAXPROCS(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for _, procs := range []int{1, runtime.NumCPU(), runtime.NumCPU() + 3} {
		runtime.GOMAXPROCS(procs)
		got := Discover()
		if len(got.CPUs) != min(procs, runtime.NumCPU()) || got.Nodes < 1 || got.Model == "" {
			t.Errorf("with GOMAXPROCS %d on %d CPUs: %+v", procs, runtime.NumCPU(), got)
		}
	}
}

func TestAListIsReadWholeOrNotAtAll(t *testing.T) {
	if got, want := parseList("0-2,7,9-10\n"), []int{0, 1, 2, 7, 9, 10}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	for _, text := range []string{"", "\n", "0,", "-1", "0--1", "3-1", "1-2-3", "0,x", "0-9999999999"} {
		if got := parseList(text); got != nil {
			t.Errorf("%q gave %v", text, got)
		}
	}
}
