// Package fragment holds rows as append-only columns, in their stored form. A
// [Fragment] has one writer and any number of lock-free readers.
package fragment
