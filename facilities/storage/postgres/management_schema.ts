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

   create function take_step(step jsonb) returns void language plpgsql as $$
   declare
     target bigint := (select id from profile_tables where name = step->>'table');
   begin
     case step->>'op'
       when 'profiles' then
         insert into profiles select target, key, value from jsonb_each_text(step->'set')
           on conflict (table_id, name) do update set attributes = excluded.attributes;
         if step->'unset' <> '[]' then
           delete from profiles
             where table_id = target and name = any (array(select jsonb_array_elements_text(step->'unset')));
         end if;
       when 'records' then
         insert into records select step->>'kind', key, value from jsonb_each_text(step->'set')
           on conflict (kind, key) do update set value = excluded.value;
         delete from records
           where kind = step->>'kind' and key = any (array(select jsonb_array_elements_text(step->'unset')));
       when 'create-table' then insert into profile_tables (name, spec) values (step->>'table', step->>'spec');
       when 'rename-table' then update profile_tables set name = step->>'to' where id = target;
       when 'remove-table' then update profile_tables set name = null where id = target;
     end case;
   end $$;

   -- Null if a write can be made. Nothing fails after this, so a group of writes needs no savepoints.
   create function refusal_of(w jsonb, head bigint) returns jsonb language plpgsql as $$
   declare
     base bigint := w->'entry'->>'base';
     guards text[];
     latest integer;
     unmet jsonb;
   begin
     if base <> head then
       guards := array(select jsonb_array_elements_text(w->'entry'->'guards'));
       if not exists (select from feed where position = base)
         or exists (select from feed where position > base and touches && guards)
       then return '{"overtaken": true}'; end if;
     end if;
     if w ? 'revision' then
       latest := (select coalesce(max(number), 0) from revisions);
       if (w->'revision'->>'number')::numeric <> latest + 1 then return jsonb_build_object('latest', latest); end if;
     end if;
     select jsonb_build_object('unmet', place - 1) into unmet
       from jsonb_array_elements(w->'needs') with ordinality as needs (need, place)
       where (need->>'exists')::boolean <> ((select id from profile_tables where name = need->>'table') is not null)
       order by place limit 1;
     return unmet;
   end $$;

   -- One statement, so that no node that freezes can hold the lock. The lock lasts until the commit can be seen, so
   -- the feed is in the order of the commits.
   create function write_group(writes jsonb, feed_length bigint) returns text language plpgsql
   set enable_seqscan = off set plan_cache_mode = force_generic_plan as $$
   declare
     w jsonb;
     step jsonb;
     refusal jsonb;
     refusals jsonb[] := '{}';
     began bigint;
     head bigint;
   begin
     perform pg_advisory_xact_lock(${WRITE_LOCK});
     began := (select max(position) from feed);
     head := began;
     for w in select jsonb_array_elements(writes) loop
       refusal := refusal_of(w, head);
       refusals := array_append(refusals, refusal);
       continue when refusal is not null;
       if w ? 'revision' then
         insert into revisions values ((w->'revision'->>'number')::integer, w->'revision'->>'text');
       end if;
       for step in select jsonb_array_elements(w->'steps') loop perform take_step(step); end loop;
       continue when not w ? 'entry';
       head := head + 1;
       insert into feed values (
         head, w->'entry'->>'id', w->'entry'->>'text', array(select jsonb_array_elements_text(w->'entry'->'touches'))
       );
     end loop;
     if head > began then
       delete from feed where position between began - feed_length and head - feed_length - 1;
       perform pg_notify('${FEED_CHANNEL}', '');
     end if;
     return to_jsonb(refusals)::text;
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
