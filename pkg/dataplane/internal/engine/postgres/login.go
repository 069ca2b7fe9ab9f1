package postgres

import (
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
)

// A Login says how to reach a database. It holds a password.
type Login struct {
	// URL is like postgres://USER:PASSWORD@HOST:5432/DATABASE.
	URL string
	// Authority, in PEM, signs the server's certificate. It overrides the URL's sslrootcert and the system's authorities.
	Authority string
	// Reread, if set, is asked before each new connection, so that the user, the password and the authority can be replaced.
	Reread func() (url, authority string, err error)
	// Untrusted is for a URL from somebody who has no right to this machine. It may name none of its files or sockets.
	Untrusted bool
}

// harmless are the parts of a URL that an untrusted one may have.
var harmless = []string{
	"host", "port", "user", "password", "dbname", "application_name", "connect_timeout", "options", "target_session_attrs",
	"sslmode", "sslsni", "sslnegotiation", "channel_binding", "require_auth",
	"pool_max_conns", "pool_max_conn_idle_time", "pool_max_conn_lifetime",
}

// defaults are the settings that a URI need not give. Commits share a sync only if they are on different connections.
const defaults = "application_name=kofn&connect_timeout=5&pool_max_conns=16&pool_max_conn_idle_time=1m"

// uriParts splits off the settings. It allows one @ at most, before any slash, so that no part of a password passes for a name.
var uriParts = regexp.MustCompile(`^(postgres(?:ql)?://(?:[^@/]*@)?[^@?]*)(?:\?([^@]*))?$`)

// Check says what is wrong with a login, without connecting.
func (l Login) Check() error {
	_, err := l.parse()
	return err
}

// WithPassword returns the URL for another process, with the password that this one may have from its environment.
func (l Login) WithPassword() (string, error) {
	config, err := l.parse()
	if err != nil || config.ConnConfig.Password == "" {
		return l.URL, err
	}
	parts, password := uriParts.FindStringSubmatch(strings.TrimSpace(l.URL)), strings.ReplaceAll(url.QueryEscape(config.ConnConfig.Password), "+", "%20")
	return parts[1] + "?" + strings.TrimPrefix(parts[2]+"&password="+password, "&"), nil
}

// parse never repeats the URL in an error, since it holds a password.
//
// A server on another machine must have a certificate for its name, unless the URL says sslmode=disable or
// verify-ca. PostgreSQL's other modes, its default among them, would give the password to whoever answers.
func (l Login) parse() (*pgxpool.Config, error) {
	parts := uriParts.FindStringSubmatch(strings.TrimSpace(l.URL))
	if parts == nil {
		return nil, errors.New("the index's URI is not like postgres://USER:PASSWORD@HOST:5432/DATABASE?SETTING=VALUE; any other @ must be %40, and a password's / must be %2F")
	}
	uri := strings.TrimSuffix(parts[1]+"?"+defaults+"&"+parts[2], "&") // The last of a name counts.
	if l.Untrusted {
		if err := checkHarmless(uri); err != nil {
			return nil, err
		}
	}
	config, err := pgxpool.ParseConfig(uri)
	given, _ := url.ParseQuery(parts[2]) // What it cannot read does not lift the check.
	if mode := given.Get("sslmode"); err == nil && (l.Authority != "" || !local(config.ConnConfig)) && mode != "disable" && mode != "verify-ca" {
		config, err = pgxpool.ParseConfig(uri + "&sslmode=verify-full")
	}
	if err != nil {
		return nil, withoutURI(err)
	}
	config.ConnConfig.ValidateConnect = pgconn.ValidateConnectTargetSessionAttrsPrimary
	config.ConnConfig.DefaultQueryExecMode = pgx.QueryExecModeCacheDescribe // It names no prepared statement.
	config.PingTimeout = time.Second
	return config, trust(config.ConnConfig, l.Authority)
}

func checkHarmless(uri string) error {
	config, err := pgconn.ParseConfigWithOptions(uri, pgconn.ParseConfigOptions{ConnStringAllowedKeys: harmless})
	if err != nil {
		return withoutURI(err)
	}
	if slices.ContainsFunc(hosts(config), isSocket) {
		return errors.New("the index's URI must name a host, and no socket")
	}
	return nil
}

func withoutURI(err error) error {
	if bad, ok := errors.AsType[*pgconn.ParseConfigError](err); ok {
		bad.ConnString = ""
		_, cause, _ := strings.Cut(bad.Error(), ": ")
		return fmt.Errorf("the index's URI: %s", cause)
	}
	return err
}

func trust(config *pgx.ConnConfig, authority string) error {
	if authority == "" {
		return nil
	}
	roots := x509.NewCertPool()
	if !roots.AppendCertsFromPEM([]byte(authority)) {
		return errors.New("the index's authority holds no certificate in PEM")
	}
	for _, host := range hosts(&config.Config) {
		if host.TLSConfig == nil {
			return errors.New("the index has an authority, and its URI turns TLS off or names a socket")
		}
		host.TLSConfig.RootCAs = roots
	}
	return nil
}

// renew refuses another database, since the connections that are open would go on with the first.
func (l Login) renew(_ context.Context, config *pgx.ConnConfig) (err error) {
	if l.URL, l.Authority, err = l.Reread(); err != nil {
		return err
	}
	pool, err := l.parse()
	if err != nil {
		return err
	}
	now, same := pool.ConnConfig, func(a, b *pgconn.FallbackConfig) bool { return a.Host == b.Host && a.Port == b.Port }
	if now.Database != config.Database || !slices.EqualFunc(hosts(&now.Config), hosts(&config.Config), same) {
		return errors.New("the index's URI now names another server or database, which takes a restart")
	}
	config.User, config.Password, config.TLSConfig, config.Fallbacks = now.User, now.Password, now.TLSConfig, now.Fallbacks
	return nil
}

func hosts(config *pgconn.Config) []*pgconn.FallbackConfig {
	return append([]*pgconn.FallbackConfig{{Host: config.Host, Port: config.Port, TLSConfig: config.TLSConfig}}, config.Fallbacks...)
}

func isSocket(host *pgconn.FallbackConfig) bool {
	network, _ := pgconn.NetworkAddress(host.Host, host.Port)
	return network == "unix"
}

// local reports whether all hosts are on this machine.
func local(config *pgx.ConnConfig) bool {
	return !slices.ContainsFunc(hosts(&config.Config), func(h *pgconn.FallbackConfig) bool {
		return h.Host != "localhost" && !isSocket(h) && !net.ParseIP(h.Host).IsLoopback()
	})
}
