package pace

import (
	"context"
	"crypto/tls"
	"net"
	"syscall"

	"golang.org/x/sys/unix"
)

// A socket holds about one write beyond the bytes that are on their way. Left alone, the kernel takes
// megabytes for a client that is not ready, which count against the process's memory limit.
type socket struct {
	raw    syscall.RawConn
	unsent int
}

type socketKey struct{}

// WithSocket is an http.Server's ConnContext. Without it, what the kernel holds has no limit.
func WithSocket(ctx context.Context, conn net.Conn) context.Context {
	if secure, ok := conn.(*tls.Conn); ok {
		conn = secure.NetConn()
	}
	if tcp, ok := conn.(*net.TCPConn); ok {
		if raw, err := tcp.SyscallConn(); err == nil {
			return context.WithValue(ctx, socketKey{}, &socket{raw: raw})
		}
	}
	return ctx
}

func socketOf(ctx context.Context) *socket {
	s, _ := ctx.Value(socketKey{}).(*socket)
	return s
}

// hold sets the limit. A socket that is nil, or refuses, is served all the same.
func (s *socket) hold(unsent int) {
	if s != nil && s.unsent != unsent {
		s.unsent = unsent
		_ = s.raw.Control(func(fd uintptr) { _ = unix.SetsockoptInt(int(fd), unix.IPPROTO_TCP, unix.TCP_NOTSENT_LOWAT, unsent) })
	}
}
