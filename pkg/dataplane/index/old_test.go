package index_test

import (
	"fmt"
	"net"
	"strings"
	"testing"

	"google.golang.org/grpc"

	"github.com/kofn-io/kofn/pkg/dataplane/index"
	"github.com/kofn-io/kofn/test/expect"
)

func TestAnEtcdWithoutStreamsIsNamed(t *testing.T) {
	listener, older := expect.Value(new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")), grpc.NewServer()
	go func() { _ = older.Serve(listener) }()
	defer older.Stop()
	x := expect.Value(index.Dial(index.Options{Endpoints: []string{listener.Addr().String()}}))
	defer x.Close()
	if _, err := x.Inspect(t.Context()); !strings.Contains(fmt.Sprint(err), "needs etcd 3.7 or later") {
		t.Error(err)
	}
}
