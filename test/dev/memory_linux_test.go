package dev

import (
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/aws/aws-sdk-go-v2/service/s3"
	"golang.org/x/sync/errgroup"

	"github.com/kofn-io/kofn/internal/testkit"
	"github.com/kofn-io/kofn/test/expect"
)

// peak returns the most resident memory that a role has had, in MiB, apart from the files that it maps.
func (s *store) peak(role string) float64 {
	pid := s.PIDs[role]
	return float64(testkit.Memory(s.t, pid, "VmHWM")-testkit.Memory(s.t, pid, "RssFile")) / (1 << 20)
}

func TestListingsStayWithinTheBudget(t *testing.T) {
	const budget, overhead, objects = 64, 96, 1000
	s := newStore(t, realDisks)
	s.Start("--processes", fmt.Sprint("--memory=", budget, "Mi"))
	s.upload(nil)
	client := s.client()
	var group errgroup.Group
	group.SetLimit(16)
	for i := range objects {
		group.Go(func() error {
			key, metadata := fmt.Sprintf("%01024d", i), map[string]string{"m": strings.Repeat("x", 2000)}
			_, err := client.PutObject(t.Context(), &s3.PutObjectInput{Bucket: new(bucket), Key: &key, Metadata: metadata})
			return err
		})
	}
	expect.NoError(t, group.Wait())
	var listings sync.WaitGroup
	for range 128 {
		listings.Go(func() {
			page, err := client.ListObjectsV2(t.Context(), &s3.ListObjectsV2Input{Bucket: new(bucket)})
			if err != nil || len(page.Contents) != objects {
				t.Errorf("a page is short, or has the error %v", err)
			}
		})
	}
	listings.Wait()
	gateway, index := s.peak("gateway"), s.peak("index")
	if t.Logf("the gateway peaked at %.0f MiB, and the index at %.0f", gateway, index); gateway > budget+overhead || index > 256 {
		t.Error("that is more than the gateway is allowed, or the index's pod asks for")
	}
}
