#!/bin/sh
# What the manifests ask of PostgreSQL's own image: its variables, and its folder of first scripts.
set -eu

if [ ! -d "$PGDATA" ]; then
  echo "$POSTGRES_PASSWORD" >/tmp/password
  initdb --username=postgres --pwfile=/tmp/password --no-sync $POSTGRES_INITDB_ARGS
  echo 'host all all all scram-sha-256' >>"$PGDATA/pg_hba.conf"
  pg_ctl start --options="--listen_addresses= -k $PGHOST"
  createdb "$POSTGRES_DB"
  for script in /docker-entrypoint-initdb.d/*.sql; do
    psql --set=ON_ERROR_STOP=1 --file="$script" "$POSTGRES_DB"
  done
  pg_ctl stop
fi
exec postgres -h 0.0.0.0 -k "$PGHOST" "$@"
