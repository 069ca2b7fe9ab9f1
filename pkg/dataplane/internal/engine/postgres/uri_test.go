package postgres

import (
	"strings"
	"testing"
)

func TestOnlyALocalServerGoesUnverifiedUnasked(t *testing.T) {
	for rest, verified := range map[string]bool{
		"db.example/app":                      true,
		"db.example/app?":                     true,
		"db.example/app?sslmode=prefer":       true,
		"db.example/app?sslmode=require":      true,
		"localhost,db.example/app":            true,
		"localhost/app?host=db.example":       true,
		"localhost/app?sslmode=verify-full":   true,
		"db.example/app?sslmode=disable":      false,
		"127.0.0.1:5432/app":                  false,
		"[::1]/app":                           false,
		"/app?host=/var/run/postgresql&port=": false,
	} {
		config, err := parseURI("postgresql://app:se?c+ret%40@" + rest + "\n")
		if err != nil {
			t.Errorf("%s: %v", rest, err)
			continue
		}
		c := config.ConnConfig
		got := c.TLSConfig != nil && !c.TLSConfig.InsecureSkipVerify && c.TLSConfig.ServerName == c.Host
		for _, fallback := range c.Fallbacks {
			got = got && fallback.TLSConfig != nil && !fallback.TLSConfig.InsecureSkipVerify
		}
		if got != verified || c.Password != "se?c+ret@" {
			t.Errorf("%s: verified is %v, and the password is %q", rest, got, c.Password)
		}
	}
}

func TestAURIOverridesTheDefaults(t *testing.T) {
	config, err := parseURI("postgres://localhost/app?pool_max_conns=3&application_name=a+b")
	if err != nil || config.MaxConns != 3 || config.ConnConfig.RuntimeParams["application_name"] != "a+b" {
		t.Errorf("got %+v, %v", config, err)
	}
}

func TestABadURINamesItsFaultAndNotItsPassword(t *testing.T) {
	for uri, cause := range map[string]string{
		"host=db password=secret":                              "is not like",
		"jdbc:postgresql://db/app?password=secret":             "is not like",
		"postgres://app:12/secret@db/app":                      "%2F",
		"postgres://app:sec@secret@db/app":                     "%40",
		"postgres://app:secret%zz@db/app":                      "percent",
		"postgres://app:secret@db:port/app":                    "invalid port",
		"postgres://app:secret@db/app?sslmode=yes":             "sslmode",
		"postgres://db/app?password=secret&pool_max_conns=0":   "pool_max_conns",
		"postgres://app:secret@db/app?sslrootcert=/no/such/ca": "/no/such/ca",
	} {
		if _, err := parseURI(uri); err == nil || !strings.Contains(err.Error(), cause) || strings.Contains(err.Error(), "secret") {
			t.Errorf("%s: got %v, want %q", uri, err, cause)
		}
	}
}
