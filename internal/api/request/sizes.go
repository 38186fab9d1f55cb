package request

import (
	"errors"
	"strings"
)

// ParseSize reads a positive number of bytes such as 500MB, 2G or 1.5GiB.
func ParseSize(s string) (int64, error) {
	const prefixes = "KMGT"
	s, base := strings.TrimSuffix(strings.ToUpper(strings.TrimSpace(s)), "B"), 1000.0
	if rest, binary := strings.CutSuffix(s, "I"); binary {
		s, base = rest, 1024
	}
	scale, power := 1.0, 1.0
	for _, prefix := range prefixes {
		power *= base
		if number, ok := strings.CutSuffix(s, string(prefix)); ok {
			s, scale = number, power
			break
		}
	}
	n, err := parseNumber(s)
	if err != nil || n*scale < 1 || n*scale > 1<<62 {
		return 0, errors.New("want a size such as 500MB or 2GB")
	}
	return int64(n * scale), nil
}
