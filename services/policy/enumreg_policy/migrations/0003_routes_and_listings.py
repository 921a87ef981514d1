"""Routes, and the columns and indexes of the listings.

No row is rewritten here: policy fills the new columns of older rows while it serves.
"""

from alembic import op

revision = "0003"
down_revision = "0002"

STATEMENTS = """
CREATE TABLE routes (
    roid text COLLATE "C" PRIMARY KEY,
    full_name text COLLATE "C" NOT NULL UNIQUE,
    sponsor text COLLATE "C" NOT NULL REFERENCES registrars,
    body bytea NOT NULL
);
CREATE INDEX routes_by_sponsor ON routes (sponsor, full_name);
CREATE INDEX contacts_by_sponsor ON contacts (sponsor, id);
CREATE INDEX nssets_by_sponsor ON nssets (sponsor, roid);
CREATE INDEX hosts_by_sponsor ON hosts (sponsor, name);

ALTER TABLE numbers ADD route text COLLATE "C" REFERENCES routes,
                    ADD statuses text COLLATE "C",
                    ADD expires_on date,
                    ADD body_digest bytea,
                    ADD stale boolean NOT NULL DEFAULT true;
CREATE INDEX numbers_by_sponsor ON numbers (sponsor, e164);
CREATE INDEX numbers_by_statuses ON numbers (statuses, sponsor, e164);
CREATE INDEX numbers_by_expiry ON numbers (sponsor, expires_on, e164);
CREATE INDEX numbers_by_route ON numbers (route, kind, e164) WHERE route IS NOT NULL;
CREATE INDEX locked_numbers_by_route ON numbers (route) WHERE locked AND route IS NOT NULL;
CREATE INDEX numbers_by_nsset ON numbers (nsset, e164) WHERE nsset IS NOT NULL;
DROP INDEX numbers_nsset_idx;
CREATE INDEX stale_numbers ON numbers (e164) WHERE stale;
CREATE INDEX numbers_by_contact ON number_contacts (contact, e164);
DROP INDEX number_contacts_contact_idx;

ALTER TABLE history ADD sponsor text COLLATE "C", ADD losing text COLLATE "C";
CREATE INDEX history_by_sponsor ON history (sponsor, id);
CREATE INDEX history_by_losing ON history (losing, id) WHERE losing IS NOT NULL
"""
# An index on this condition itself would make each change of a body rewrite every index.
TRIGGER = (
    """CREATE FUNCTION mark_stale() RETURNS trigger AS $$
       BEGIN NEW.stale := true; RETURN NEW; END
       $$ LANGUAGE plpgsql""",
    """CREATE TRIGGER mark_stale BEFORE UPDATE ON numbers FOR EACH ROW
       WHEN (NEW.body_digest IS DISTINCT FROM sha256(NEW.body)) EXECUTE FUNCTION mark_stale()""",
)


def upgrade() -> None:
    for statement in (*STATEMENTS.split(";"), *TRIGGER):
        op.execute(statement)
