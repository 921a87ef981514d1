"""Each service's migrations arrive at exactly the tables that its store declares."""

import importlib
import re

import pytest
from sqlalchemy import create_mock_engine

from enumreg.runtime import names

CATALOGUE = """
    WITH tables AS (
        SELECT oid, relname, relkind, reloptions FROM pg_class
        WHERE relnamespace = $1::text::regnamespace AND relkind IN ('r', 'p', 'S')
          AND relname <> 'alembic_version'
    )
    SELECT concat_ws(' ', relname, relkind, reloptions) FROM tables
    UNION ALL
    SELECT concat_ws(' ', relname, attname, format_type(atttypid, atttypmod), attnotnull,
                     attcollation::regcollation, attidentity, pg_get_expr(adbin, adrelid))
    FROM tables JOIN pg_attribute ON attrelid = tables.oid AND attnum > 0 AND NOT attisdropped
    LEFT JOIN pg_attrdef ON (adrelid, adnum) = (attrelid, attnum)
    UNION ALL
    SELECT concat_ws(' ', relname, pg_get_constraintdef(pg_constraint.oid))
    FROM tables JOIN pg_constraint ON conrelid = tables.oid
    UNION ALL
    SELECT regexp_replace(pg_get_indexdef(indexrelid), 'INDEX \\S+', 'INDEX')
    FROM tables JOIN pg_index ON indrelid = tables.oid
"""


def described(sandbox, schema):
    return sorted(re.sub(rf"\b{schema}\.", "", row[0]) for row in sandbox.sql(CATALOGUE, schema))


@pytest.mark.parametrize("service", names.SCHEMAS)
def test_the_migrations_make_the_declared_tables(sandbox, service):
    metadata = importlib.import_module(f"{names.PACKAGES[service]}.store.tables").metadata
    statements = []
    engine = create_mock_engine(
        "postgresql+asyncpg://", lambda ddl, *_: statements.append(str(ddl.compile(engine)))
    )
    metadata.create_all(engine, checkfirst=False)
    scratch = f"declared_{names.SCHEMAS[service]}"
    script = ";".join([f"CREATE SCHEMA {scratch}", f"SET search_path = {scratch}", *statements])
    sandbox.sql(f"DO $$ BEGIN {script}; END $$")
    try:
        assert described(sandbox, scratch) == described(sandbox, names.SCHEMAS[service])
    finally:
        sandbox.sql(f"DROP SCHEMA {scratch} CASCADE")
