package index_test

import (
	"context"
	"fmt"
	"io"
	"log"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/kofn-io/kofn/pkg/dataplane/chunk"
	"github.com/kofn-io/kofn/pkg/dataplane/index"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/testetcd"
	"github.com/kofn-io/kofn/pkg/dataplane/mover"
	"github.com/kofn-io/kofn/pkg/dataplane/object"
)

// A whole data plane in one process: three chunk nodes, a 2+1 code, and one object.
// Give the store to s3.NewServer to serve it.
func Example() {
	dir := must(os.MkdirTemp("", "kofn"))
	defer os.RemoveAll(dir)
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	etcd, stopEtcd, err := testetcd.Start(filepath.Join(dir, "etcd")) // Any etcd will do.
	check(err)
	defer stopEtcd()

	config := index.Config{Classes: []index.Class{{Name: "hot", Default: true, N: 3, K: 2, Groups: 1}}}
	for i := range 3 {
		node := must(chunk.NewServer(chunk.Config{Dir: filepath.Join(dir, strconv.Itoa(i))}))
		listener := must(new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0"))
		go func() { check(node.Serve(ctx, listener)) }()
		config.Nodes = append(config.Nodes, index.Node{Address: listener.Addr().String()})
	}
	x := must(index.Dial(index.Options{Endpoints: []string{etcd}}))
	defer x.Close()
	must(x.Publish(ctx, config))

	store := object.NewStore(object.Options{Index: x})
	defer store.Close()
	check(store.CreateBucket(ctx, "notes"))
	text := strings.Repeat("any two of three; ", 10_000)
	must(store.Put(ctx, object.PutRequest{Bucket: "notes", Key: "k of n", Body: object.Body{Reader: strings.NewReader(text), Size: int64(len(text))}}))

	o := must(store.Open(ctx, "notes", "k of n"))
	defer o.Close()
	body := must(o.Read(ctx, 18, 16))
	defer body.Close()
	fmt.Printf("%d bytes, with %q at 18\n", o.Size, must(io.ReadAll(body)))

	// A mover that is Run repairs and re-encodes. One that is not can still check.
	m := mover.New(mover.Options{Index: x})
	defer m.Close()
	fmt.Println("clean:", must(m.Check(ctx, true)).Clean())
	// Output:
	// 180000 bytes, with "any two of three" at 18
	// clean: true
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
