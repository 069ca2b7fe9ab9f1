package postgres

import (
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

// defaults are the settings that a URI need not give. Commits share a sync only if they are on different connections.
const defaults = "application_name=kofn&connect_timeout=5&pool_max_conns=16&pool_max_conn_idle_time=1m"

// uriParts splits off the settings. It allows one @ at most, before any slash, so that no part of a password passes for a name.
var uriParts = regexp.MustCompile(`^(postgres(?:ql)?://(?:[^@/]*@)?[^@?]*)(?:\?([^@]*))?$`)

// parseURI never repeats the URI in an error, since it holds a password.
//
// A server on another machine must have a certificate for its name, unless the URI says sslmode=disable or
// verify-ca. PostgreSQL's other modes, its default among them, would give the password to whoever answers.
func parseURI(uri string) (*pgxpool.Config, error) {
	parts := uriParts.FindStringSubmatch(strings.TrimSpace(uri))
	if parts == nil {
		return nil, errors.New("the index's URI is not like postgres://USER:PASSWORD@HOST:5432/DATABASE?SETTING=VALUE; any other @ must be %40, and a password's / must be %2F")
	}
	uri = strings.TrimSuffix(parts[1]+"?"+defaults+"&"+parts[2], "&") // The last of a name counts.
	config, err := parse(uri)
	if err != nil {
		return nil, err
	}
	given, _ := url.ParseQuery(parts[2]) // What it cannot read does not lift the check.
	if mode := given.Get("sslmode"); !local(config.ConnConfig) && mode != "disable" && mode != "verify-ca" {
		if config, err = parse(uri + "&sslmode=verify-full"); err != nil {
			return nil, err
		}
	}
	config.ConnConfig.ValidateConnect = pgconn.ValidateConnectTargetSessionAttrsPrimary
	config.ConnConfig.DefaultQueryExecMode = pgx.QueryExecModeCacheDescribe // It names no prepared statement.
	config.PingTimeout = time.Second
	return config, nil
}

func parse(uri string) (*pgxpool.Config, error) {
	config, err := pgxpool.ParseConfig(uri)
	if bad, ok := errors.AsType[*pgconn.ParseConfigError](err); ok {
		bad.ConnString = ""
		_, cause, _ := strings.Cut(bad.Error(), ": ")
		return nil, fmt.Errorf("the index's URI: %s", cause)
	}
	return config, err
}

// local reports whether all hosts are on this machine.
func local(config *pgx.ConnConfig) bool {
	here := func(host string) bool {
		return host == "localhost" || strings.HasPrefix(host, "/") || net.ParseIP(host).IsLoopback()
	}
	return here(config.Host) && !slices.ContainsFunc(config.Fallbacks, func(f *pgconn.FallbackConfig) bool { return !here(f.Host) })
}
