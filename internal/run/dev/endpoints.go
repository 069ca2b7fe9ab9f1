package dev

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

const endpointsFile = "endpoints.json"

// Endpoints says where a running system is. It is kept in DIR/endpoints.json for scripts.
type Endpoints struct {
	// S3 and Admin are URLs, and Index is host:port, or "" for a database.
	S3    string `json:"s3"`
	Admin string `json:"admin"`
	Index string `json:"index"`
	// Roles holds each role's admin address.
	Roles map[string]string `json:"roles"`
	// PIDs holds each role's process, when they have their own.
	PIDs map[string]int `json:"pids,omitempty"`
}

// Endpoints returns where the system is now.
func (s *System) Endpoints() Endpoints {
	scheme := "http://"
	if s.options.Gateway != nil && s.options.Gateway.S3TLSDir != "" {
		scheme = "https://"
	}
	e := Endpoints{S3: scheme + s.gateway.addresses().Listen, Admin: "http://" + s.admin.Addr().String(), Index: strings.Join(s.access.Endpoints, ","), Roles: map[string]string{}, PIDs: map[string]int{}}
	for _, w := range s.workers() {
		e.Roles[w.name] = w.addresses().Admin
		if pid := w.pid(); pid != 0 {
			e.PIDs[w.name] = pid
		}
	}
	return e
}

func (h *home) saveEndpoints(e Endpoints) error {
	text, err := json.MarshalIndent(e, "", "  ")
	if err != nil {
		return err
	}
	return h.save(endpointsFile, text)
}

func (h *home) removeEndpoints() { _ = os.Remove(filepath.Join(h.dir, endpointsFile)) }

// ReadEndpoints finds the kofn dev that runs in the directory of a --dir flag.
func ReadEndpoints(dir string) (at Endpoints, err error) {
	path := filepath.Join(dir, endpointsFile)
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return at, fmt.Errorf("--dir: no kofn dev is running in %s", dir)
	}
	if err == nil {
		err = json.Unmarshal(text, &at)
	}
	if err != nil {
		return at, fmt.Errorf("--dir: %s: %w", path, err)
	}
	return at, nil
}
