package postgres

import (
	"strings"
	"sync/atomic"
	"testing"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/engine"
	"github.com/kofn-io/kofn/test/expect"
	"github.com/kofn-io/kofn/test/testpostgres"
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
		config, err := Login{URL: "postgresql://app:se?c+ret%40@" + rest + "\n"}.parse()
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
	config, err := Login{URL: "postgres://localhost/app?pool_max_conns=3&application_name=a+b"}.parse()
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
		if _, err := (Login{URL: uri}).parse(); err == nil || !strings.Contains(err.Error(), cause) || strings.Contains(err.Error(), "secret") {
			t.Errorf("%s: got %v, want %q", uri, err, cause)
		}
	}
}

func TestAnUntrustedURINamesNothingOfThisMachine(t *testing.T) {
	for rest, cause := range map[string]string{
		"db/app?sslmode=verify-full&pool_max_conns=4": "",
		"db/app?sslrootcert=/no/such/ca":              "sslrootcert",
		"db/app?ssl%6bey=/no/such/key":                "sslkey",
		"db/app?passfile=/no/such/file":               "passfile",
		"db/app?service=a&servicefile=/no/such/file":  "service",
		"db/app?host=/no/such/socket":                 "no socket",
		"db,%2Fno%2Fsuch/app":                         "no socket",
	} {
		_, err := Login{URL: "postgres://app:secret@" + rest, Untrusted: true}.parse()
		if (err == nil) != (cause == "") || err != nil && (!strings.Contains(err.Error(), cause) || strings.Contains(err.Error(), "secret") || strings.Contains(err.Error(), "/no/such")) {
			t.Errorf("%s: got %v, want %q", rest, err, cause)
		}
	}
}

func TestTheServersCertificateIsVerified(t *testing.T) {
	t.Parallel()
	server := testpostgres.Start(t)
	plain := server.URI()
	refuses := func(login Login, cause string) {
		t.Helper()
		e, err := Dial(login, "", untagged)
		if err == nil {
			defer e.Close()
			err = write(t.Context(), e, engine.Put("a", ""))
		}
		if (err == nil) != (cause == "") || err != nil && !strings.Contains(err.Error(), cause) {
			t.Errorf("%s: got %v, want %q", login.URL, err, cause)
		}
	}
	former, authority := server.Certify("127.0.0.1"), server.Certify("db.example")
	refuses(Login{URL: plain, Authority: authority}, "cannot validate certificate for 127.0.0.1")
	refuses(Login{URL: plain + "?sslmode=require", Authority: authority}, "cannot validate certificate for 127.0.0.1")
	refuses(Login{URL: plain + "?sslmode=verify-ca", Authority: authority}, "")
	refuses(Login{URL: plain + "?sslmode=verify-ca", Authority: former}, "unknown authority")
	authority = server.Certify("127.0.0.1")
	refuses(Login{URL: plain, Authority: authority}, "")
	refuses(Login{URL: plain, Authority: former}, "unknown authority")
	refuses(Login{URL: plain + "?sslmode=verify-full"}, "unknown authority")
	refuses(Login{URL: plain + "?sslmode=disable", Authority: authority}, "turns TLS off")
	refuses(Login{URL: plain, Authority: "text"}, "no certificate")
	server.Set("ssl", "off")
	refuses(Login{URL: plain, Authority: authority}, "refused TLS")
}

func TestANewPasswordAndAuthorityNeedNoRestart(t *testing.T) {
	t.Parallel()
	server := testpostgres.Start(t)
	var current atomic.Pointer[Login]
	login := Login{URL: server.URI(), Authority: server.Certify("127.0.0.1")}
	current.Store(new(login))
	login.Reread = func() (string, string, error) { l := current.Load(); return l.URL, l.Authority, nil }
	e := expect.Value(Dial(login, "", untagged))
	defer e.Close()
	afresh := func() error {
		e.(*database).pool.Reset()
		return write(t.Context(), e, engine.Put("a", ""))
	}
	expect.NoError(t, afresh())

	server.Exec("ALTER USER app PASSWORD 'another'")
	_, at, _ := strings.Cut(server.URI(), "@")
	next := Login{URL: "postgres://app:another@" + at, Authority: server.Certify("127.0.0.1")}
	if afresh() == nil {
		t.Error("the former login still works")
	}
	current.Store(&next)
	expect.NoError(t, afresh())

	current.Store(&Login{URL: next.URL + "2", Authority: next.Authority})
	if err := afresh(); err == nil || !strings.Contains(err.Error(), "takes a restart") {
		t.Errorf("another database gave %v", err)
	}
}
