/** Vacuum at a count of dead rows, since a call's rows soon die however many others stay. Truncating would lock. */
const VACUUM = `autovacuum_vacuum_scale_factor = 0.01, autovacuum_vacuum_threshold = 10000,
  autovacuum_vacuum_cost_delay = 1, autovacuum_vacuum_cost_limit = 1000, vacuum_truncate = false`;

/**
 * A body of up to 8 KB stays in its row, and none is compressed. Pages keep room for a row's next version, and a write
 * changes no indexed column, so most touch no index.
 */
const TABLES = `
  create table sessions (
    id text collate "C" primary key,
    owner bigint not null,
    version bigint not null,
    body text not null
  ) with (fillfactor = 50, toast_tuple_target = 8160, ${VACUUM});
  alter table sessions alter body set storage external, alter body set statistics 0;
  create index sessions_by_owner on sessions (owner, id);
  create table session_keys (key text collate "C" primary key, session text collate "C" not null) with (${VACUUM})`;

/** Gives the ids that it refuses. The bodies come apart from the changes, so that they need no escaping. */
const WRITE = `
  create function write_sessions(writer bigint, changes jsonb, bodies text, separator text) returns setof text
  language plpgsql as $$
  declare
    c record;
    stored record;
    repeated boolean := false;
  begin
    for c in
      select * from rows from (
        jsonb_to_recordset(changes)
          as (id text, version bigint, removes boolean, added text[], dropped text[], absorbed text[]),
        unnest(string_to_array(bodies, separator))
      ) as t (id, version, removes, added, dropped, absorbed, body) where id is not null
    loop
      if c.absorbed is not null then
        perform from sessions where id = any (c.absorbed) order by id for update;
        if exists (select from sessions where id = any (c.absorbed) and owner <> writer) then
          return next c.id;
          continue;
        end if;
      end if;

      if c.removes then
        delete from sessions where id = c.id and owner = writer and version < c.version;
      elsif c.version = 1 then
        insert into sessions values (c.id, writer, 1, c.body) on conflict do nothing;
      else
        update sessions set version = c.version, body = c.body
        where id = c.id and owner = writer and version < c.version;
      end if;
      if not found then
        select owner, version into stored from sessions where id = c.id;
        if coalesce(stored.owner = writer and stored.version >= c.version, c.removes, false) then
          repeated := true;
        else
          return next c.id;
        end if;
        continue;
      end if;

      if c.absorbed is not null then
        delete from sessions where id = any (c.absorbed);
      end if;
      if c.dropped is not null then
        delete from session_keys where key = any (c.dropped) and (session = c.id or session = any (c.absorbed));
      end if;
      if c.added is not null then
        insert into session_keys select distinct unnest(c.added), c.id
        on conflict (key) do update set session = excluded.session where session_keys.session <> excluded.session;
      end if;
    end loop;
    -- The first try may not have reached a synchronous standby, and only a commit that writes waits for one.
    if repeated then
      update features set version = version where name = 'sessions';
    end if;
  end $$`;

const RESERVE = `
  create function reserve_session(wanted text, new_id text, new_owner bigint, new_body text) returns setof sessions
  language plpgsql as $$
  begin
    loop
      return query select s.* from session_keys k join sessions s on s.id = k.session where k.key = wanted;
      exit when found;
      delete from session_keys where key = wanted and session = (
        select session from session_keys k where key = wanted and not exists (select from sessions where id = k.session)
      );
      insert into session_keys values (wanted, new_id) on conflict do nothing;
      if found then
        insert into sessions values (new_id, new_owner, 1, new_body);
      end if;
    end loop;
  end $$`;

/** A released entry never changes: add another. */
export const MIGRATIONS: readonly string[] = [[TABLES, WRITE, RESERVE].join(";")];
