package live

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/kofn-io/kofn/api/v1alpha1"
)

const maxStatusBytes = 16 << 20

// Dev is the source for a kofn dev. It returns the admin address, as host:port or as a URL,
// and is called for each reading, since a kofn dev that restarts may have another port.
type Dev func() (admin string, err error)

// devClient goes through no proxy and follows no redirect.
var devClient = &http.Client{
	Transport:     &http.Transport{DisableKeepAlives: true},
	CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
}

// Read implements [Source].
func (d Dev) Read(ctx context.Context) (*Snapshot, error) {
	admin, err := d()
	if err != nil {
		return nil, err
	}
	at, err := url.Parse("http://" + strings.TrimPrefix(admin, "http://"))
	if err != nil || at.Port() == "" {
		return nil, fmt.Errorf("%q is not the admin address of a kofn dev, such as 127.0.0.1:9001", admin)
	}
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+at.Host+"/status", nil)
	if err != nil {
		return nil, err
	}
	response, err := devClient.Do(request)
	if err != nil {
		return nil, fmt.Errorf("cannot reach kofn dev at %s: %w", at.Host, cause(err))
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("%s is not the admin address of a kofn dev: /status answers %d %s", at.Host, response.StatusCode, http.StatusText(response.StatusCode))
	}
	s := &Snapshot{Place: "in the kofn dev at " + at.Host, Dev: true}
	if err := s.decodeList(io.LimitReader(response.Body, maxStatusBytes)); err != nil {
		return nil, fmt.Errorf("%s did not answer as a kofn dev does: %w", at.Host, cause(err))
	}
	s.sort()
	return s, nil
}

func (s *Snapshot) decodeList(r io.Reader) error {
	var list metav1.List
	if err := json.NewDecoder(r).Decode(&list); err != nil {
		return err
	}
	for _, item := range list.Items {
		var head metav1.TypeMeta
		err := json.Unmarshal(item.Raw, &head)
		switch head.Kind {
		case v1alpha1.KindStore:
			s.Stores = append(s.Stores, new(v1alpha1.CodedStore))
			err = json.Unmarshal(item.Raw, s.Stores[len(s.Stores)-1])
		case v1alpha1.KindClass:
			s.Classes = append(s.Classes, new(v1alpha1.CodedStorageClass))
			err = json.Unmarshal(item.Raw, s.Classes[len(s.Classes)-1])
		}
		if err != nil {
			return err
		}
	}
	if len(s.Stores) == 0 {
		return fmt.Errorf("/status holds no %s", v1alpha1.KindStore)
	}
	return nil
}
