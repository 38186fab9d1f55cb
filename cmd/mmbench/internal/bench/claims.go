package bench

// Claims returns the experiments that each test the main claim of a paper.
func Claims() []Experiment { return nil }
