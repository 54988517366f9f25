/** The channel on which a commit says that the feed has grown. */
export const FEED_CHANNEL = "ceratops_feed";

/** Keys of advisory locks. They spell "CRTW" and "CRTS". */
const WRITE_LOCK = 0x43525457;
const SWEEP_LOCK = 0x43525453;

/**
 * The steps from each version of the management tables to the next. A released step never changes: add another.
 * JSON is kept as text, since `jsonb` takes neither NUL nor a lone surrogate.
 */
export const MANAGEMENT_MIGRATIONS: readonly string[] = [
  `create table revisions (number integer primary key, revision text not null);
   create table profile_tables (
     id bigint generated always as identity primary key,
     name text collate "C" unique, -- null once it has been removed, until its profiles have been swept away
     spec text not null
   );
   create table profiles (
     table_id bigint not null,
     name text collate "C" not null,
     attributes text not null,
     primary key (table_id, name)
   );
   create table records (
     kind text collate "C" not null,
     key text collate "C" not null,
     value text not null,
     primary key (kind, key)
   );
   create table feed (position bigint primary key, id text not null, notice text not null, touches text[] not null);
   insert into feed values (0, '', '', '{}');

   create function texts_of(list jsonb) returns text[] language sql immutable
     as 'select array(select jsonb_array_elements_text(list))';

   create function take_step(step jsonb) returns void language plpgsql as $$
   declare
     target bigint := (select id from profile_tables where name = step->>'table');
   begin
     case step->>'op'
       when 'profiles' then
         insert into profiles select target, pair->>0, pair->>1 from jsonb_array_elements(step->'set') pair
           on conflict (table_id, name) do update set attributes = excluded.attributes;
         delete from profiles where table_id = target and name = any (texts_of(step->'unset'));
       when 'records' then
         insert into records select step->>'kind', pair->>0, pair->>1 from jsonb_array_elements(step->'set') pair
           on conflict (kind, key) do update set value = excluded.value;
         delete from records where kind = step->>'kind' and key = any (texts_of(step->'unset'));
       when 'create-table' then insert into profile_tables (name, spec) values (step->>'table', step->>'spec');
       when 'rename-table' then update profile_tables set name = step->>'to' where id = target;
       when 'remove-table' then update profile_tables set name = null where id = target;
     end case;
   end $$;

   -- Makes all the writes and returns null, or makes none and returns the obstacles. It is one statement, so that no
   -- node that freezes can hold the lock. The lock lasts until the commit can be seen, so the feed is in commit order.
   create function write_group(writes jsonb, feed_length bigint) returns text language plpgsql
   set enable_seqscan = off set enable_bitmapscan = off set plan_cache_mode = force_generic_plan as $$
   declare
     bases bigint[] := texts_of(writes->'bases');
     present text[] := texts_of(writes->'present');
     absent text[] := texts_of(writes->'absent');
     guards jsonb := writes->'guards';
     added integer := jsonb_array_length(writes->'entries');
     earliest bigint := (select min(base) from unnest(bases) base);
     stride bigint := feed_length / 10 + 1;
     head bigint;
     latest integer;
     touched jsonb;
     tables text[];
     step jsonb;
   begin
     perform pg_advisory_xact_lock(${WRITE_LOCK});
     select (select max(position) from feed), (select coalesce(max(number), 0) from revisions),
       array(select name from profile_tables where name = any (present || absent)),
       (select jsonb_object_agg(claim, last) from (
          select claim, max(position) as last from feed, unnest(touches) claim
          where position > earliest and position > (guards->>claim)::bigint group by claim
        ) claims)
       into head, latest, tables, touched;
     if touched is not null or head < any (bases) or not tables @> present or tables && absent
       or (writes->'revision'->>'number')::numeric <> latest + 1
       or (added > 0 and not exists (select from feed where position = earliest))
     then
       return jsonb_build_object(
         'oldest', (select min(position) from feed), 'head', head, 'touched', coalesce(touched, '{}'),
         'latestRevision', latest, 'tables', tables
       )::text;
     end if;

     if writes ? 'revision' then insert into revisions values (latest + 1, writes->'revision'->>'text'); end if;
     for step in select jsonb_array_elements(writes->'steps') loop perform take_step(step); end loop;
     if added > 0 then
       insert into feed select head + place, entry->>0, entry->>1, texts_of(entry->2)
         from jsonb_array_elements(writes->'entries') with ordinality as entries (entry, place);
       if (head + added) / stride > head / stride then
         delete from feed where position < head + added - feed_length;
       end if;
       perform pg_notify('${FEED_CHANNEL}', '');
     end if;
     return null;
   end $$;

   -- Deletes some profiles of a removed table, and returns whether there may be more.
   create function sweep_profiles(most integer) returns boolean language plpgsql set enable_seqscan = off as $$
   declare
     target bigint;
   begin
     if not pg_try_advisory_xact_lock(${SWEEP_LOCK}) then return false; end if;
     target := (select id from profile_tables where name is null limit 1);
     if target is null then return false; end if;
     delete from profiles
       where ctid = any (array(select ctid from profiles where table_id = target order by name limit most));
     if not found then delete from profile_tables where id = target; end if;
     return true;
   end $$;`,
];
