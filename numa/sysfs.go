package numa

import (
	"fmt"
	"io/fs"
	"slices"
	"strconv"
	"strings"
)

// maxCPUs is the most that Linux can be built for. It bounds what a damaged
// list can make parseList allocate.
const maxCPUs = 8192

// describe looks up the node and core of each CPU in sysfs, which is rooted at
// /sys/devices/system or is nil. A CPU that it says nothing about is a core of
// its own on node 0.
func describe(sysfs fs.FS, ids []int) []CPU {
	nodeOf := make(map[int]int)
	for _, node := range readList(sysfs, "node/online") {
		for _, id := range readList(sysfs, fmt.Sprintf("node/node%d/cpulist", node)) {
			nodeOf[id] = node
		}
	}
	cpus := make([]CPU, len(ids))
	for i, id := range ids {
		// The file core_id repeats from socket to socket, so a core goes by
		// the number of its first thread.
		siblings := readList(sysfs, fmt.Sprintf("cpu/cpu%d/topology/thread_siblings_list", id))
		cpus[i] = CPU{ID: id, Node: nodeOf[id], Core: slices.Min(append(siblings, id))}
	}
	return cpus
}

// readList returns the numbers in a file, or none if it cannot be read.
func readList(sysfs fs.FS, name string) []int {
	if sysfs == nil {
		return nil
	}
	text, err := fs.ReadFile(sysfs, name)
	if err != nil {
		return nil
	}
	return parseList(string(text))
}

// parseList returns the numbers of a list such as "0-3,8", or none if it is
// anything else.
func parseList(text string) []int {
	var list []int
	for part := range strings.SplitSeq(strings.TrimSpace(text), ",") {
		from, to, isRange := strings.Cut(part, "-")
		if !isRange {
			to = from
		}
		first, firstErr := strconv.Atoi(from)
		last, lastErr := strconv.Atoi(to)
		if firstErr != nil || lastErr != nil || first > last || last >= maxCPUs {
			return nil
		}
		for n := first; n <= last; n++ {
			list = append(list, n)
		}
	}
	return list
}
