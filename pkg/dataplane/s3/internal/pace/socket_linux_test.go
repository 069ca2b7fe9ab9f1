package pace

import (
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/kofn-io/kofn/test/expect"
)

func TestTheKernelHoldsLittleForAClientThatDoesNotRead(t *testing.T) {
	taken := make(chan int, 1)
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		n, _ := New(w, r, 300*time.Millisecond).Write(make([]byte, 16<<20))
		taken <- n
	}))
	server.Config.ConnContext = WithSocket
	server.Start()
	defer server.Close()
	client := expect.Value(new(net.Dialer).DialContext(t.Context(), "tcp", server.Listener.Addr().String()))
	defer client.Close()
	expect.NoError(t, client.(*net.TCPConn).SetReadBuffer(32<<10))
	expect.Value(io.WriteString(client, "GET / HTTP/1.1\r\nHost: kofn\r\n\r\n"))
	if n := <-taken; n > maxWrite {
		t.Errorf("the two sockets took %d bytes", n)
	}
}
