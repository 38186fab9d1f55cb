//go:build !amd64 || race || purego

package raw

const storesKeepOrder = false
