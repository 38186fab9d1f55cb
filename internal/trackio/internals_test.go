package trackio

// AppendDecimal lets the benchmarks write their input quickly.
var AppendDecimal = appendDecimal
