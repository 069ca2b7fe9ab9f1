package faults

import (
	"context"
	"crypto/md5"
	"encoding/xml"
	"fmt"
	"net/http"
	"time"

	"github.com/kofn-io/kofn/test/expect"
)

const (
	lifecycleDay = "1s"
	keptVersions = 2
)

// A store whose rules kept no version would pass for one that loses them, so the newest are kept.
var lifecycleRules = fmt.Sprintf(`<LifecycleConfiguration><Rule><Status>Enabled</Status>
	<NoncurrentVersionExpiration><NoncurrentDays>1</NoncurrentDays><NewerNoncurrentVersions>%d</NewerNoncurrentVersions></NoncurrentVersionExpiration>
	<Expiration><ExpiredObjectDeleteMarker>true</ExpiredObjectDeleteMarker></Expiration></Rule></LifecycleConfiguration>`, keptVersions)

// switchVersioning leaves the bucket as it is for the first part of a round, and then keeps versions for most of the rest.
func (w *workload) switchVersioning(stop <-chan struct{}) {
	for turn := 0; ; turn++ {
		select {
		case <-stop:
			return
		case <-time.After(roundTime / 5):
		}
		body := []byte("<V><Status>" + []string{"Enabled", "Enabled", "Suspended"}[turn%3] + "</Status></V>")
		ctx, cancel := context.WithTimeout(w.t.Context(), requestTimeout)
		_, _ = send(ctx, w.gateways[turn%len(w.gateways)].at.Load(), http.MethodPut, "?versioning", body, promptly) // A fault may stop it.
		cancel()
	}
}

type listedVersion struct {
	Key, ETag string
	ID        string `xml:"VersionId"`
	IsLatest  bool
}

// checkVersions waits for the rules to have their way with each folder, and reads all that they leave.
func (w *workload) checkVersions(folders int) {
	ctx, gateway := w.t.Context(), w.gateways[0].at.Load()
	seen, old := map[string]bool{}, 0
	for folder := range folders {
		var listing struct{ Version, DeleteMarker []listedVersion }
		expect.Success(w.t, func() error {
			listing.Version, listing.DeleteMarker = nil, nil
			expect.NoError(w.t, xml.Unmarshal(expect.Value(insist(ctx, gateway, http.MethodGet, fmt.Sprintf("?versions&prefix=%d%%2F", folder), nil)), &listing))
			counts := map[string]int{}
			for _, v := range append(listing.Version, listing.DeleteMarker...) {
				if counts[v.Key]++; counts[v.Key] > 1+keptVersions {
					return fmt.Errorf("%s has more versions than the rule keeps", v.Key)
				}
			}
			return nil
		})
		for _, v := range listing.Version {
			digest := fmt.Sprintf("%x", md5.Sum(expect.Value(insist(ctx, gateway, http.MethodGet, "/"+v.Key+"?versionId="+v.ID, nil))))
			if `"`+digest+`"` != v.ETag || w.puts[digest] == 0 || seen[digest] {
				w.t.Errorf("%+v has bytes that were not written, or that another version has too", v)
			}
			if seen[digest] = true; !v.IsLatest {
				old++
			}
		}
	}
	if w.t.Logf("%d old versions were read", old); old == 0 {
		w.t.Error("no old version was kept")
	}
}
