package promises

import (
	"log/slog"
	"regexp"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/kofn-io/kofn/internal/loop/control"
	"github.com/kofn-io/kofn/internal/run/member"
	"github.com/kofn-io/kofn/pkg/dataplane/chunk"
	"github.com/kofn-io/kofn/pkg/dataplane/index"
	"github.com/kofn-io/kofn/pkg/dataplane/mover"
	"github.com/kofn-io/kofn/pkg/dataplane/object"
	"github.com/kofn-io/kofn/pkg/dataplane/s3"
	"github.com/kofn-io/kofn/test/expect"
)

// A catalogue is a registry that only keeps what is registered. A scrape would miss the metrics that have no series yet.
type catalogue struct {
	prometheus.Registerer
	collectors []prometheus.Collector
}

func (c *catalogue) MustRegister(more ...prometheus.Collector) {
	c.collectors = append(c.collectors, more...)
}

var description = regexp.MustCompile(`fqName: "(\w+)".*variableLabels: \{(.*)\}\}$`)

// metricFacts lists the metrics that each role and the control loop register, and their labels.
func metricFacts(t *testing.T) (facts []string) {
	all, log := &catalogue{}, slog.New(slog.DiscardHandler)
	etcd, err := member.Start(t.Context(), member.Config{Dir: t.TempDir(), Name: "test", Listen: "127.0.0.1:0", PeerListen: "127.0.0.1:0", Quiet: true, Logger: log})
	expect.NoError(t, err)
	defer etcd.Close()
	x := expect.Value(index.Dial(index.Options{Endpoints: []string{etcd.Address()}}))
	defer x.Close()
	store := object.NewStore(object.Options{Index: x, Logger: log, Metrics: all})
	defer store.Close()
	s3.NewHandler(s3.Config{Store: store, Keys: func(string) (s3.Key, bool) { return s3.Key{}, false }, Metrics: all})
	mover.New(mover.Options{Index: x, Logger: log, Metrics: all}).Close()
	expect.Value(chunk.NewServer(chunk.Config{Dir: t.TempDir(), Metrics: all}))
	all.MustRegister(append(etcd.Collectors(), control.NewLoop(log))...)

	descriptions := make(chan *prometheus.Desc)
	go func() {
		defer close(descriptions)
		for _, collector := range all.collectors {
			collector.Describe(descriptions)
		}
	}()
	for desc := range descriptions {
		match := description.FindStringSubmatch(desc.String())
		facts = append(facts, match[1])
		for label := range strings.FieldsFuncSeq(match[2], func(r rune) bool { return r == ',' }) {
			facts = append(facts, match[1]+" by "+label)
		}
	}
	return facts
}
