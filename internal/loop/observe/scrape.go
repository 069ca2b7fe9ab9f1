package observe

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"
	"time"

	dto "github.com/prometheus/client_model/go"
	"github.com/prometheus/common/expfmt"
	"golang.org/x/sync/errgroup"
)

const (
	maxScrapes     = 32
	maxScrapeBytes = 16 << 20
	slowScrape     = 10 * time.Millisecond
)

// A Scraper fetches the metrics of a store's processes.
type Scraper struct {
	// Gently is for processes that share a few processors, which would all be busy if they were asked at once.
	// Each scrape then waits for the one before, unless that is slow.
	Gently bool

	client http.Client
}

// NewScraper returns a scraper that goes only to the addresses that it is given: through no proxy, after no redirect.
func NewScraper() *Scraper {
	return &Scraper{client: http.Client{
		Transport:     &http.Transport{IdleConnTimeout: time.Minute, MaxIdleConnsPerHost: 1, DisableCompression: true},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}
}

// Close ends the idle connections.
func (s *Scraper) Close() { s.client.CloseIdleConnections() }

// Scrape returns a sample for each admin address that answers before ctx ends, and the errors of the rest.
func (s *Scraper) Scrape(ctx context.Context, addresses []string) (map[string]Sample, error) {
	var mu sync.Mutex
	samples, asked := map[string]Sample{}, map[string]bool{"": true}
	var errs []error
	var group errgroup.Group
	group.SetLimit(maxScrapes)
	for _, address := range addresses {
		if asked[address] {
			continue
		}
		asked[address] = true
		done := make(chan struct{})
		group.Go(func() error {
			defer close(done)
			families, err := s.Fetch(ctx, address)
			mu.Lock()
			defer mu.Unlock()
			if err != nil {
				errs = append(errs, fmt.Errorf("scraping %s: %w", address, err))
			} else {
				samples[address] = newSample(families)
			}
			return nil
		})
		if s.Gently {
			select {
			case <-done:
			case <-time.After(slowScrape):
			}
		}
	}
	_ = group.Wait() // Errors are kept in errs, so that one does not hide the others.
	return samples, errors.Join(errs...)
}

// Fetch returns all the metrics at one admin address.
func (s *Scraper) Fetch(ctx context.Context, address string) ([]*dto.MetricFamily, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+address+"/metrics", nil)
	if err != nil {
		return nil, err
	}
	request.Header.Set("Accept", string(expfmt.NewFormat(expfmt.TypeProtoDelim)))
	response, err := s.client.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, errors.New(strings.ToLower(response.Status))
	}
	var families []*dto.MetricFamily
	for decoder := expfmt.NewDecoder(http.MaxBytesReader(nil, response.Body, maxScrapeBytes), expfmt.ResponseFormat(response.Header)); ; {
		family := &dto.MetricFamily{}
		if err := decoder.Decode(family); errors.Is(err, io.EOF) {
			return families, nil
		} else if err != nil {
			return nil, err
		}
		families = append(families, family)
	}
}
