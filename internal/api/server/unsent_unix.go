//go:build linux || darwin

package server

import (
	"net"

	"golang.org/x/sys/unix"
)

// maxUnsent is how much may wait in a socket for the client to make room.
const maxUnsent = 32 << 10

// limitUnsent makes writes block soon after the client stops reading. Otherwise
// the kernel takes megabytes first, all of which the server has to produce. It
// does not limit the bytes in flight, and so does not slow a distant client.
func limitUnsent(conn net.Conn) {
	tcp, ok := conn.(*net.TCPConn)
	if !ok {
		return
	}
	if raw, err := tcp.SyscallConn(); err == nil {
		// The connection works without it.
		_ = raw.Control(func(fd uintptr) { _ = unix.SetsockoptInt(int(fd), unix.IPPROTO_TCP, unix.TCP_NOTSENT_LOWAT, maxUnsent) })
	}
}
