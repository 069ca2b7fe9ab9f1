package whatif

import (
	"strings"
	"testing"
)

func TestEditsThatCouldNotBeMadeAreRefused(t *testing.T) {
	s := running(t)
	s.Classes[0].Spec.S3StorageClass = "FAST"
	s.Classes[0].Spec.Buckets = append(s.Classes[0].Spec.Buckets, "photos")
	for changes, want := range map[string]string{
		storeYAML("media", "nodes: 6, volume: {size: 1Gi}"):                                        "",
		storeYAML("media", "nodes: 6, indexVolume: {storageClassName: ssd}"):                       "spec.indexVolume.storageClassName cannot be changed",
		storeYAML("media", "nodes: 6, externalIndex: {endpoints: ['etcd:2379'], tlsSecret: etcd}"): "spec.externalIndex cannot be added",
		storeYAML("media", "nodes: 6, topologyKey: zone"):                                          "say how many there are in spec.failureDomains",
		classYAML("new", "default: true"):                                                          `running class "hot", which already is the default`,
		classYAML("new", "s3StorageClass: FAST"):                                                   "already answers to FAST",
		classYAML("new", "buckets: [other, photos]"):                                               "already has bucket photos",
		storeYAML("media", "nodes: 6, topologyKey: zone, failureDomains: 3"):                       "",
		storeYAML("media", "nodes: 6, volume: {size: 1Ti}"):                                        "",
		classYAML("new", "default: true") + classYAML("hot", "s3StorageClass: FAST"):               "",
	} {
		if _, err := ask(t, s, "", changes); (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%s gave %v, want %q", changes, err, want)
		}
	}
}
