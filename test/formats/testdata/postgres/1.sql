SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;

CREATE SCHEMA kofn;


ALTER SCHEMA kofn OWNER TO app;

CREATE FUNCTION kofn.apply(compared bytea[], revisions bigint[], empty bytea[], actions smallint[], keys bytea[], contents bytea[], lease_ids bigint[], imported bigint[], tag_lists text[]) RETURNS boolean
    LANGUAGE plpgsql
    SET search_path TO 'kofn', 'pg_temp'
    SET plan_cache_mode TO 'force_generic_plan'
    SET enable_seqscan TO 'off'
    SET jit TO 'off'
    AS $$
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


ALTER FUNCTION kofn.apply(compared bytea[], revisions bigint[], empty bytea[], actions smallint[], keys bytea[], contents bytea[], lease_ids bigint[], imported bigint[], tag_lists text[]) OWNER TO app;

CREATE FUNCTION kofn.await_changes() RETURNS bigint
    LANGUAGE plpgsql
    SET search_path TO 'kofn', 'pg_temp'
    SET lock_timeout TO '1s'
    AS $$
BEGIN
    PERFORM require_primary();
    PERFORM pg_advisory_xact_lock('state'::regclass::oid::integer, 0);
    RETURN (SELECT last_value FROM revisions);
END $$;


ALTER FUNCTION kofn.await_changes() OWNER TO app;

CREATE FUNCTION kofn.begin_change() RETURNS void
    LANGUAGE plpgsql
    AS $$
BEGIN
    IF current_setting('transaction_isolation') <> 'read committed' THEN
        RAISE EXCEPTION 'default_transaction_isolation must be "read committed" for the index''s user';
    END IF;
    IF current_setting('synchronous_commit') <> 'remote_apply' THEN
        PERFORM set_config('synchronous_commit', 'on', true);
    END IF;
    PERFORM set_config('client_min_messages', 'warning', true);
END $$;


ALTER FUNCTION kofn.begin_change() OWNER TO app;

CREATE FUNCTION kofn.expire_lease() RETURNS boolean
    LANGUAGE plpgsql
    SET search_path TO 'kofn', 'pg_temp'
    AS $$
DECLARE
    lease_id bigint;
BEGIN
    SELECT id INTO lease_id FROM leases WHERE expires < clock_timestamp() LIMIT 1 FOR UPDATE SKIP LOCKED;
    IF NOT FOUND THEN
        RETURN false;
    END IF;
    RETURN revoke_lease(lease_id);
END $$;


ALTER FUNCTION kofn.expire_lease() OWNER TO app;

CREATE FUNCTION kofn.get(keys bytea[], OUT settled bigint, OUT revisions bigint[], OUT contents bytea[]) RETURNS record
    LANGUAGE plpgsql STABLE
    SET search_path TO 'kofn', 'pg_temp'
    SET plan_cache_mode TO 'force_generic_plan'
    SET enable_seqscan TO 'off'
    SET jit TO 'off'
    AS $$
BEGIN
    PERFORM require_primary();
    SELECT (SELECT state.settled FROM state WHERE only_row), array_agg(coalesce(e.revision, 0) ORDER BY place), array_agg(e.value ORDER BY place)
    INTO settled, revisions, contents
    FROM unnest(keys) WITH ORDINALITY AS asked (key, place)
    LEFT JOIN LATERAL (SELECT revision, value FROM entries WHERE key = asked.key LIMIT 1) e ON true;
END $$;


ALTER FUNCTION kofn.get(keys bytea[], OUT settled bigint, OUT revisions bigint[], OUT contents bytea[]) OWNER TO app;

CREATE FUNCTION kofn.grant_leases(lease_ids bigint[], milliseconds bigint) RETURNS boolean
    LANGUAGE plpgsql
    SET search_path TO 'kofn', 'pg_temp'
    AS $$
DECLARE
    ttl interval := milliseconds * interval '1 ms';
BEGIN
    PERFORM begin_change();
    INSERT INTO leases SELECT DISTINCT ON (lease_id) lease_id, ttl, clock_timestamp() + ttl FROM unnest(lease_ids) AS lease_id
    ON CONFLICT (id) DO UPDATE SET expires = excluded.expires;
    RETURN true;
END $$;


ALTER FUNCTION kofn.grant_leases(lease_ids bigint[], milliseconds bigint) OWNER TO app;

CREATE FUNCTION kofn.lock_keys(compared bytea[], written bytea[]) RETURNS void
    LANGUAGE plpgsql
    AS $$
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


ALTER FUNCTION kofn.lock_keys(compared bytea[], written bytea[]) OWNER TO app;

CREATE FUNCTION kofn.next_revision() RETURNS bigint
    LANGUAGE plpgsql
    AS $$
BEGIN
    PERFORM pg_advisory_xact_lock_shared('state'::regclass::oid::integer, 0);
    RETURN nextval('revisions');
END $$;


ALTER FUNCTION kofn.next_revision() OWNER TO app;

CREATE FUNCTION kofn.prefix_end(prefix bytea) RETURNS bytea
    LANGUAGE plpgsql IMMUTABLE
    AS $$
BEGIN
    prefix := rtrim(prefix, decode('ff', 'hex'));
    RETURN set_byte(prefix, length(prefix) - 1, get_byte(prefix, length(prefix) - 1) + 1);
END $$;


ALTER FUNCTION kofn.prefix_end(prefix bytea) OWNER TO app;

CREATE FUNCTION kofn.renew_lease(lease_id bigint) RETURNS boolean
    LANGUAGE plpgsql
    SET search_path TO 'kofn', 'pg_temp'
    AS $$
BEGIN
    PERFORM set_config('synchronous_commit', 'off', true);
    UPDATE leases SET expires = clock_timestamp() + ttl WHERE id = lease_id;
    RETURN FOUND;
END $$;


ALTER FUNCTION kofn.renew_lease(lease_id bigint) OWNER TO app;

CREATE FUNCTION kofn.require_primary() RETURNS void
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
    IF pg_is_in_recovery() THEN
        RAISE read_only_sql_transaction USING MESSAGE = 'the server is a standby, and the index needs the primary';
    END IF;
END $$;


ALTER FUNCTION kofn.require_primary() OWNER TO app;

CREATE FUNCTION kofn.revoke_lease(lease_id bigint) RETURNS boolean
    LANGUAGE plpgsql
    SET search_path TO 'kofn', 'pg_temp'
    SET enable_seqscan TO 'off'
    AS $$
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


ALTER FUNCTION kofn.revoke_lease(lease_id bigint) OWNER TO app;

SET default_tablespace = '';

CREATE TABLE kofn.entries (
    key bytea NOT NULL,
    value bytea NOT NULL,
    revision bigint NOT NULL,
    lease bigint,
    tags smallint[]
)
PARTITION BY RANGE (key);


ALTER TABLE kofn.entries OWNER TO app;

CREATE FUNCTION kofn.scan(first_key bytea, end_key bytea, rows_left integer, bytes_left integer, delimiter bytea, fixed integer) RETURNS SETOF kofn.entries
    LANGUAGE plpgsql STABLE
    SET search_path TO 'kofn', 'pg_temp'
    SET plan_cache_mode TO 'force_generic_plan'
    SET enable_seqscan TO 'off'
    SET enable_sort TO 'off'
    SET jit TO 'off'
    AS $$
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


ALTER FUNCTION kofn.scan(first_key bytea, end_key bytea, rows_left integer, bytes_left integer, delimiter bytea, fixed integer) OWNER TO app;

CREATE FUNCTION kofn.settle(revision bigint) RETURNS bigint
    LANGUAGE plpgsql
    SET search_path TO 'kofn', 'pg_temp'
    AS $$
BEGIN
    PERFORM begin_change();
    UPDATE state SET settled = greatest(settled, revision);
    RETURN revision;
END $$;


ALTER FUNCTION kofn.settle(revision bigint) OWNER TO app;

SET default_table_access_method = heap;

CREATE TABLE kofn.entries_after (
    key bytea NOT NULL,
    value bytea NOT NULL,
    revision bigint NOT NULL,
    lease bigint,
    tags smallint[]
)
WITH (fillfactor='70', autovacuum_vacuum_scale_factor='0.01', autovacuum_vacuum_threshold='5000', autovacuum_vacuum_cost_delay='0');


ALTER TABLE kofn.entries_after OWNER TO app;

CREATE TABLE kofn.entries_before (
    key bytea NOT NULL,
    value bytea NOT NULL,
    revision bigint NOT NULL,
    lease bigint,
    tags smallint[]
)
WITH (fillfactor='70', autovacuum_vacuum_scale_factor='0.01', autovacuum_vacuum_threshold='5000', autovacuum_vacuum_cost_delay='0');


ALTER TABLE kofn.entries_before OWNER TO app;

CREATE TABLE kofn.entries_objects (
    key bytea NOT NULL,
    value bytea NOT NULL,
    revision bigint NOT NULL,
    lease bigint,
    tags smallint[]
)
WITH (autovacuum_vacuum_scale_factor='0.05');


ALTER TABLE kofn.entries_objects OWNER TO app;

CREATE TABLE kofn.leases (
    id bigint NOT NULL,
    ttl interval NOT NULL,
    expires timestamp with time zone NOT NULL
)
WITH (fillfactor='50', autovacuum_vacuum_scale_factor='0', autovacuum_vacuum_threshold='1000');


ALTER TABLE kofn.leases OWNER TO app;

CREATE SEQUENCE kofn.revisions
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;


ALTER TABLE kofn.revisions OWNER TO app;

CREATE TABLE kofn.state (
    only_row boolean DEFAULT true NOT NULL,
    version integer DEFAULT 0 NOT NULL,
    settled bigint DEFAULT 0 NOT NULL,
    CONSTRAINT state_only_row_check CHECK (only_row)
)
WITH (fillfactor='10', autovacuum_vacuum_scale_factor='0', autovacuum_vacuum_threshold='1000');


ALTER TABLE kofn.state OWNER TO app;

ALTER TABLE ONLY kofn.entries ATTACH PARTITION kofn.entries_after FOR VALUES FROM ('\x71') TO (MAXVALUE);


ALTER TABLE ONLY kofn.entries ATTACH PARTITION kofn.entries_before FOR VALUES FROM (MINVALUE) TO ('\x6f');


ALTER TABLE ONLY kofn.entries ATTACH PARTITION kofn.entries_objects FOR VALUES FROM ('\x6f') TO ('\x71');


INSERT INTO kofn.entries_after VALUES ('\x7374616d70', '\x01a3011b000001a2d502dfbd0248303030303030303103f5', 2199023255597, NULL, NULL);


INSERT INTO kofn.entries_before VALUES ('\x622f666f726d617473', '\x01a2011b000001a2adf3e689025006637780bc8a00a1b1071b910482e9f5', 4, NULL, NULL);
INSERT INTO kofn.entries_before VALUES ('\x636f6e666967', '\x01ae01582030363633373738306263353830333833636137613766656663623865323633380283a1014f3132372e302e302e313a3136343639a1014f3132372e302e302e313a3136343730a1014f3132372e302e302e313a31363437310381ad0143686f74024003f504f6050306020701084009400a030b000c000d000418400500061ab2d05e000700080009000af40b040c000dfb000000000000000015500664101339fa951f8fb2b211378693ad', 2199023255600, NULL, NULL);


INSERT INTO kofn.entries_objects VALUES ('\x6f2f666f726d6174732f656d707479', '\x01a6015006637780bcaccf008af0e2b04b0a51cf0243686f740300041b000001a2adf3e69205a201a14c436f6e74656e742d547970654a746578742f706c61696e02a1446b6570744379657307a10250d41d8cd98f00b204e9800998ecf8427e', 4, NULL, NULL);
INSERT INTO kofn.entries_objects VALUES ('\x6f2f666f726d6174732f6d756c746970617274', '\x01a7015006637780bcb069d1027f121038c704260243686f7403194394041b000001a2adf3e69305a201a14c436f6e74656e742d547970654a746578742f706c61696e02a1446b6570744379657308828201194268820219012c0946657461672d32', 4, NULL, NULL);
INSERT INTO kofn.entries_objects VALUES ('\x6f2f666f726d6174732f706c61696e', '\x01a6015006637780bc8e07e28dca0ca0c1306cc00243686f7403199c41041b000001a2adf3e68b05a201a14c436f6e74656e742d547970654a746578742f706c61696e02a1446b6570744379657307a701199c410250a2fc4a5f98baf48be2449a99337f506303030402051a0040000006830201000750f2014532aea5f7306789affd4e345f00', 4, NULL, '{2,1,0}');
INSERT INTO kofn.entries_objects VALUES ('\x6f2f666f726d6174732f74696e79', '\x01a6015006637780bca8de1ccd5408551de266cd0243686f74031864041b000001a2adf3e69105a201a14c436f6e74656e742d547970654a746578742f706c61696e02a1446b6570744379657307a701186402502a71d79d6959046198204510e23d4e5d03020401051a00400000068201000750f2014532aea5f7306789affd4e346000', 4, NULL, '{1,0}');
INSERT INTO kofn.entries_objects VALUES ('\x702f30363633373738306263623036396431303237663132313033386337303432362f3030303031', '\x01a7015006637780bcb069d1027f121038c7042602010347666f726d61747304496d756c7469706172740543686f74061b000001a2adf3e69408a70119426802500b912574ad083976bae7aa7df417884f03030402051a0040000006830200010750f2014532aea5f7306789affd4e346200', 4, NULL, '{2,0,1}');
INSERT INTO kofn.entries_objects VALUES ('\x702f30363633373738306263623036396431303237663132313033386337303432362f3030303032', '\x01a7015006637780bcb069d1027f121038c7042602020347666f726d61747304496d756c7469706172740543686f74061b000001a2adf3e69608a70119012c0250a94031b51bdc7365a6715e847d681c2303020401051a00400000068202010750f2014532aea5f7306789affd4e346300', 4, NULL, '{2,1}');


INSERT INTO kofn.state VALUES (true, 1, 0);


SELECT pg_catalog.setval('kofn.revisions', 2199023255600, true);


ALTER TABLE ONLY kofn.entries
    ADD CONSTRAINT entries_pkey PRIMARY KEY (key);


ALTER TABLE ONLY kofn.entries_after
    ADD CONSTRAINT entries_after_pkey PRIMARY KEY (key);


ALTER TABLE ONLY kofn.entries_before
    ADD CONSTRAINT entries_before_pkey PRIMARY KEY (key);


ALTER TABLE ONLY kofn.entries_objects
    ADD CONSTRAINT entries_objects_pkey PRIMARY KEY (key);


ALTER TABLE ONLY kofn.leases
    ADD CONSTRAINT leases_pkey PRIMARY KEY (id);


ALTER TABLE ONLY kofn.state
    ADD CONSTRAINT state_pkey PRIMARY KEY (only_row);


CREATE INDEX entries_lease_idx ON ONLY kofn.entries USING btree (lease) WHERE (lease IS NOT NULL);


CREATE INDEX entries_after_lease_idx ON kofn.entries_after USING btree (lease) WHERE (lease IS NOT NULL);


CREATE INDEX entries_tags_idx ON ONLY kofn.entries USING gin (tags) WITH (fastupdate=off) WHERE (tags IS NOT NULL);


CREATE INDEX entries_after_tags_idx ON kofn.entries_after USING gin (tags) WITH (fastupdate=off) WHERE (tags IS NOT NULL);


CREATE INDEX entries_before_lease_idx ON kofn.entries_before USING btree (lease) WHERE (lease IS NOT NULL);


CREATE INDEX entries_before_tags_idx ON kofn.entries_before USING gin (tags) WITH (fastupdate=off) WHERE (tags IS NOT NULL);


CREATE INDEX entries_objects_lease_idx ON kofn.entries_objects USING btree (lease) WHERE (lease IS NOT NULL);


CREATE INDEX entries_objects_tags_idx ON kofn.entries_objects USING gin (tags) WITH (fastupdate=off) WHERE (tags IS NOT NULL);


ALTER INDEX kofn.entries_lease_idx ATTACH PARTITION kofn.entries_after_lease_idx;


ALTER INDEX kofn.entries_pkey ATTACH PARTITION kofn.entries_after_pkey;


ALTER INDEX kofn.entries_tags_idx ATTACH PARTITION kofn.entries_after_tags_idx;


ALTER INDEX kofn.entries_lease_idx ATTACH PARTITION kofn.entries_before_lease_idx;


ALTER INDEX kofn.entries_pkey ATTACH PARTITION kofn.entries_before_pkey;


ALTER INDEX kofn.entries_tags_idx ATTACH PARTITION kofn.entries_before_tags_idx;


ALTER INDEX kofn.entries_lease_idx ATTACH PARTITION kofn.entries_objects_lease_idx;


ALTER INDEX kofn.entries_pkey ATTACH PARTITION kofn.entries_objects_pkey;


ALTER INDEX kofn.entries_tags_idx ATTACH PARTITION kofn.entries_objects_tags_idx;


