package s3_test

import (
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/prometheus/client_golang/prometheus/testutil"

	"github.com/kofn-io/kofn/test/expect"
)

func TestAWriteThatTheStoreFailsIsCountedOnce(t *testing.T) {
	t.Parallel()
	s := start(t)
	part := "PUT /bucket/parts?partNumber=1&uploadId=" + s.do("POST /bucket/parts?uploads", nil).element("UploadId")
	body := make([]byte, 64<<10)
	failed := func(want int) {
		t.Helper()
		expect.NoError(t, testutil.GatherAndCompare(s.Metrics, strings.NewReader(fmt.Sprintf(`
# HELP kofn_gateway_writes_total Writes of objects and parts by result: within_slo, late or failed.
# TYPE kofn_gateway_writes_total counter
kofn_gateway_writes_total{class="hot",result="failed"} %d
`, want)), "kofn_gateway_writes_total"))
	}

	for i := range s.Nodes {
		s.stopNode(i)
	}
	s.do("PUT /bucket/key", body).is(503)
	s.do("PUT /no-such-bucket/key", body).is(404)
	failed(1)

	// These fail at the index, before any node is asked.
	s.StopEtcd()
	var waiting sync.WaitGroup
	waiting.Go(func() { s.do("PUT /bucket/key", body, "If-None-Match", "*").is(503) })
	s.do(part, body).is(503)
	waiting.Wait()
	failed(3)
}
