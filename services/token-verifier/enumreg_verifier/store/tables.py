"""The verifier's tables. A trigger on each of the first three replaces the edition's stamp."""

from sqlalchemy import (
    ARRAY,
    CheckConstraint,
    Column,
    DateTime,
    ForeignKey,
    LargeBinary,
    MetaData,
    Table,
    Text,
    Uuid,
)

metadata = MetaData()

entities = Table(
    "entities",
    metadata,
    Column("id", Text, primary_key=True),
    Column("name", Text, nullable=False),
    Column("kinds", ARRAY(Text), nullable=False),
)
methods = Table(
    "methods",
    metadata,
    Column("entity", Text, ForeignKey(entities.c.id), primary_key=True),
    Column("id", Text, primary_key=True),
    Column("name", Text, nullable=False),
    Column("kinds", ARRAY(Text), nullable=False),
)
certificates = Table(
    "certificates",
    metadata,
    Column("fingerprint", Text, primary_key=True),
    Column("entity", Text, ForeignKey(entities.c.id), nullable=False),
    Column("der", LargeBinary, nullable=False),
    Column("uses", ARRAY(Text), nullable=False),
    Column("active_from", DateTime(timezone=True), nullable=False),
    Column("active_until", DateTime(timezone=True), nullable=False),
    Column("revoked_at", DateTime(timezone=True)),
    CheckConstraint("uses <@ '{create,renew,transfer}'"),
    CheckConstraint("active_until >= active_from"),
)
edition = Table("edition", metadata, Column("stamp", Uuid, nullable=False))
