-- The search path is the store's schema, and each function keeps it. The logic is in functions so that a change is one
-- statement: no lock waits on a client, and the server keeps the plans even behind a pooler that forgets prepared statements.

CREATE TABLE state (
    only_row boolean PRIMARY KEY DEFAULT true CHECK (only_row),
    version integer NOT NULL DEFAULT 0,
    -- Each change with a revision up to this one has ended.
    settled bigint NOT NULL DEFAULT 0
) WITH (fillfactor = 10, autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 1000);
INSERT INTO state DEFAULT VALUES;

-- A change draws its revision once it holds its locks. With no cache, the numbers are drawn in order.
CREATE SEQUENCE revisions CACHE 1;
SELECT nextval('revisions');

CREATE TABLE leases (
    id bigint PRIMARY KEY,
    ttl interval NOT NULL,
    expires timestamptz NOT NULL
) WITH (fillfactor = 50, autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 1000);

CREATE TABLE entries (
    key bytea PRIMARY KEY,
    value bytea NOT NULL,
    revision bigint NOT NULL,
    lease bigint,
    tags smallint[]
) PARTITION BY RANGE (key);

-- Objects and parts are nearly all of the rows, and last. The rest, such as garbage, are few and churn,
-- so they are vacuumed apart, by their number of dead rows.
CREATE TABLE entries_before PARTITION OF entries FOR VALUES FROM (MINVALUE) TO ('o')
    WITH (fillfactor = 70, autovacuum_vacuum_scale_factor = 0.01, autovacuum_vacuum_threshold = 5000, autovacuum_vacuum_cost_delay = 0);
CREATE TABLE entries_objects PARTITION OF entries FOR VALUES FROM ('o') TO ('q')
    WITH (autovacuum_vacuum_scale_factor = 0.05);
CREATE TABLE entries_after PARTITION OF entries FOR VALUES FROM ('q') TO (MAXVALUE)
    WITH (fillfactor = 70, autovacuum_vacuum_scale_factor = 0.01, autovacuum_vacuum_threshold = 5000, autovacuum_vacuum_cost_delay = 0);
CREATE INDEX ON entries (lease) WHERE lease IS NOT NULL;
-- With fastupdate, a change would now and then have to index the entries of thousands of others.
CREATE INDEX ON entries USING gin (tags) WITH (fastupdate = off) WHERE tags IS NOT NULL;

-- A pooler may lead to a standby at any time, whose reads would be stale.
CREATE FUNCTION require_primary() RETURNS void LANGUAGE plpgsql STABLE AS $$
BEGIN
    IF pg_is_in_recovery() THEN
        RAISE read_only_sql_transaction USING MESSAGE = 'the server is a standby, and the index needs the primary';
    END IF;
END $$;

-- Whatever the defaults are, the commit waits for the disk and for any synchronous standby, and warns if that wait is cut short.
CREATE FUNCTION begin_change() RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    IF current_setting('transaction_isolation') <> 'read committed' THEN
        RAISE EXCEPTION 'default_transaction_isolation must be "read committed" for the index''s user';
    END IF;
    IF current_setting('synchronous_commit') <> 'remote_apply' THEN
        PERFORM set_config('synchronous_commit', 'on', true);
    END IF;
    PERFORM set_config('client_min_messages', 'warning', true);
END $$;

-- Advisory locks cover keys that have no row, and the many sharers of a bucket's key write nothing to its row.
-- They are taken in one order, so they cannot deadlock.
CREATE FUNCTION lock_keys(compared bytea[], written bytea[]) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
    wanted record;
BEGIN
    FOR wanted IN
        SELECT hashtextextended(encode(key, 'hex'), 'state'::regclass::oid::bigint) AS id, bool_or(writes) AS writes
        FROM (SELECT unnest(compared), false UNION ALL SELECT unnest(written), true) AS keys (key, writes)
        GROUP BY id ORDER BY id
    LOOP
        IF wanted.writes THEN
            PERFORM pg_advisory_xact_lock(wanted.id);
        ELSE
            PERFORM pg_advisory_xact_lock_shared(wanted.id);
        END IF;
    END LOOP;
END $$;

-- Changes share one lock from drawing a revision until they end, so whoever gets it alone knows that all have ended.
CREATE FUNCTION next_revision() RETURNS bigint LANGUAGE plpgsql AS $$
BEGIN
    PERFORM pg_advisory_xact_lock_shared('state'::regclass::oid::integer, 0);
    RETURN nextval('revisions');
END $$;

-- New changes queue behind this, so it gives up soon.
CREATE FUNCTION await_changes() RETURNS bigint LANGUAGE plpgsql SET search_path FROM CURRENT SET lock_timeout = '1s' AS $$
BEGIN
    PERFORM require_primary();
    PERFORM pg_advisory_xact_lock('state'::regclass::oid::integer, 0);
    RETURN (SELECT last_value FROM revisions);
END $$;

-- It writes even if nothing is new: a standby that confirms this commit has all earlier ones.
CREATE FUNCTION settle(revision bigint) RETURNS bigint LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM begin_change();
    UPDATE state SET settled = greatest(settled, revision);
    RETURN revision;
END $$;

CREATE FUNCTION get(keys bytea[], OUT settled bigint, OUT revisions bigint[], OUT contents bytea[]) LANGUAGE plpgsql STABLE
SET search_path FROM CURRENT SET plan_cache_mode = force_generic_plan SET enable_seqscan = off SET jit = off AS $$
BEGIN
    PERFORM require_primary();
    SELECT (SELECT state.settled FROM state WHERE only_row), array_agg(coalesce(e.revision, 0) ORDER BY place), array_agg(e.value ORDER BY place)
    INTO settled, revisions, contents
    FROM unnest(keys) WITH ORDINALITY AS asked (key, place)
    LEFT JOIN LATERAL (SELECT revision, value FROM entries WHERE key = asked.key LIMIT 1) e ON true;
END $$;

-- The first key that sorts after all that have the prefix.
CREATE FUNCTION prefix_end(prefix bytea) RETURNS bytea LANGUAGE plpgsql IMMUTABLE AS $$
BEGIN
    prefix := rtrim(prefix, decode('ff', 'hex'));
    RETURN set_byte(prefix, length(prefix) - 1, get_byte(prefix, length(prefix) - 1) + 1);
END $$;

-- A page ends with its last row, or with the one that uses up its bytes. After a key that has the delimiter, it seeks past that key's group.
CREATE FUNCTION scan(first_key bytea, end_key bytea, rows_left integer, bytes_left integer, delimiter bytea, fixed integer)
RETURNS SETOF entries LANGUAGE plpgsql STABLE
SET search_path FROM CURRENT SET plan_cache_mode = force_generic_plan SET enable_seqscan = off SET enable_sort = off SET jit = off AS $$
DECLARE
    entry entries;
    place integer;
BEGIN
    PERFORM require_primary();
    <<seek>> LOOP
        FOR entry IN SELECT * FROM entries WHERE key >= first_key AND key < end_key ORDER BY key LOOP
            RETURN NEXT entry;
            rows_left := rows_left - 1;
            bytes_left := bytes_left - length(entry.value);
            EXIT seek WHEN rows_left <= 0 OR bytes_left <= 0;
            CONTINUE WHEN delimiter = '';
            place := position(delimiter IN substr(entry.key, fixed + 1));
            IF place > 0 THEN
                first_key := prefix_end(substr(entry.key, 1, fixed + place - 1 + length(delimiter)));
                CONTINUE seek;
            END IF;
        END LOOP;
        EXIT;
    END LOOP;
END $$;

-- The first two arrays are the keys that must be at a revision. The last six are the steps, whose actions are engine.Action's.
CREATE FUNCTION apply(compared bytea[], revisions bigint[], empty bytea[],
    actions smallint[], keys bytea[], contents bytea[], lease_ids bigint[], imported bigint[], tag_lists text[])
RETURNS boolean LANGUAGE plpgsql
SET search_path FROM CURRENT SET plan_cache_mode = force_generic_plan SET enable_seqscan = off SET jit = off AS $$
DECLARE
    lease_id bigint;
    leases_last boolean := true;
    drawn bigint;
BEGIN
    PERFORM begin_change();
    FOREACH lease_id IN ARRAY array_remove(lease_ids, 0::bigint) LOOP
        PERFORM FROM leases WHERE id = lease_id FOR KEY SHARE;
        leases_last := leases_last AND FOUND;
    END LOOP;
    PERFORM lock_keys(compared, keys);

    FOR i IN 1 .. cardinality(compared) LOOP
        IF coalesce((SELECT revision FROM entries WHERE key = compared[i]), 0) <> revisions[i] THEN
            RETURN false;
        END IF;
    END LOOP;
    FOR i IN 1 .. cardinality(empty) LOOP
        IF EXISTS (SELECT FROM entries WHERE key >= empty[i] AND key < prefix_end(empty[i])) THEN
            RETURN false;
        END IF;
    END LOOP;
    IF NOT leases_last THEN
        RAISE foreign_key_violation USING MESSAGE = 'no such lease';
    END IF;

    drawn := next_revision();
    FOR i IN 1 .. cardinality(keys) LOOP
        CASE actions[i]
        WHEN 0 THEN
            INSERT INTO entries VALUES (keys[i], contents[i], coalesce(nullif(imported[i], 0), drawn), nullif(lease_ids[i], 0), nullif(tag_lists[i], '')::smallint[])
            ON CONFLICT (key) DO UPDATE SET value = excluded.value, revision = excluded.revision, lease = excluded.lease, tags = excluded.tags;
        WHEN 1 THEN
            INSERT INTO entries VALUES (keys[i], contents[i], drawn, NULL, nullif(tag_lists[i], '')::smallint[]) ON CONFLICT DO NOTHING;
        WHEN 2 THEN
            DELETE FROM entries WHERE key = keys[i];
        WHEN 3 THEN
            DELETE FROM entries WHERE key >= keys[i] AND key < prefix_end(keys[i]);
        END CASE;
    END LOOP;
    RETURN true;
END $$;

CREATE FUNCTION grant_leases(lease_ids bigint[], milliseconds bigint) RETURNS boolean LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    ttl interval := milliseconds * interval '1 ms';
BEGIN
    PERFORM begin_change();
    INSERT INTO leases SELECT DISTINCT ON (lease_id) lease_id, ttl, clock_timestamp() + ttl FROM unnest(lease_ids) AS lease_id
    ON CONFLICT (id) DO UPDATE SET expires = excluded.expires;
    RETURN true;
END $$;

-- A lease ends when its row goes, and not when its time is up, so no clock decides what is safe. A lost renewal only ends it sooner.
CREATE FUNCTION renew_lease(lease_id bigint) RETURNS boolean LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM set_config('synchronous_commit', 'off', true);
    UPDATE leases SET expires = clock_timestamp() + ttl WHERE id = lease_id;
    RETURN FOUND;
END $$;

CREATE FUNCTION revoke_lease(lease_id bigint) RETURNS boolean LANGUAGE plpgsql SET search_path FROM CURRENT SET enable_seqscan = off AS $$
BEGIN
    PERFORM begin_change();
    DELETE FROM leases WHERE id = lease_id;
    IF NOT FOUND THEN
        RETURN false;
    END IF;
    PERFORM lock_keys('{}', ARRAY(SELECT key FROM entries WHERE lease = lease_id));
    PERFORM next_revision();
    DELETE FROM entries WHERE lease = lease_id;
    RETURN true;
END $$;

-- It ends one lease whose time is up, if there is one.
CREATE FUNCTION expire_lease() RETURNS boolean LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    lease_id bigint;
BEGIN
    SELECT id INTO lease_id FROM leases WHERE expires < clock_timestamp() LIMIT 1 FOR UPDATE SKIP LOCKED;
    IF NOT FOUND THEN
        RETURN false;
    END IF;
    RETURN revoke_lease(lease_id);
END $$;
