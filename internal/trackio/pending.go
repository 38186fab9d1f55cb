package trackio

import (
	"bufio"
	"fmt"
)

const maxDepth = 64

func isJSON(start []byte) bool { return len(start) > 0 && (start[0] == '{' || start[0] == '[') }

func (s *session) readJSON(in input, _ *table, _ *bufio.Reader) error {
	return fmt.Errorf("%s: JSON cannot be read; convert it to CSV", in.name)
}

func (s *session) readParquet(in input) error {
	return fmt.Errorf("%s: Parquet cannot be read; convert it to CSV", in.name)
}
