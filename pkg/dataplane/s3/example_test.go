package s3_test

import (
	"context"
	"fmt"
	"log"
	"net/http/httptest"
	"os"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"

	"github.com/kofn-io/kofn/pkg/dataplane/index"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/testetcd"
	"github.com/kofn-io/kofn/pkg/dataplane/object"
	"github.com/kofn-io/kofn/pkg/dataplane/s3"
)

// A gateway with a key that may write and a key that may not. Buckets need only
// the index; the example of package index adds the chunk nodes that objects need.
func ExampleNewHandler() {
	ctx, dir := context.Background(), orExit(os.MkdirTemp("", "kofn"))
	defer os.RemoveAll(dir)
	etcd, stop, err := testetcd.Start(dir) // Any etcd will do.
	defer orExit(stop, err)()
	x := orExit(index.Dial(index.Options{Endpoints: []string{etcd}}))
	defer x.Close()
	store := object.NewStore(object.Options{Index: x})
	defer store.Close()

	keys := map[string]s3.Key{"reader": {Secret: "one secret", ReadOnly: true}, "writer": {Secret: "another"}}
	gateway := httptest.NewServer(s3.NewHandler(s3.Config{
		Store: store,
		Keys:  func(name string) (s3.Key, bool) { key, ok := keys[name]; return key, ok },
	}))
	defer gateway.Close()

	for _, name := range []string{"reader", "writer"} {
		client := orExit(minio.New(gateway.Listener.Addr().String(), &minio.Options{Creds: credentials.NewStaticV4(name, keys[name].Secret, "")}))
		fmt.Printf("%s: %v\n", name, client.MakeBucket(ctx, "photos", minio.MakeBucketOptions{}))
	}
	fmt.Println(orExit(store.Buckets(ctx))[0].Name)
	// Output:
	// reader: This access key is read-only.
	// writer: <nil>
	// photos
}

func orExit[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}
