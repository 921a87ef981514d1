"""A later release may add nullable columns while this one runs."""

from enumreg.registry.v1.objects_pb2 import DIALECT_IETF

TABLES = "SELECT tablename FROM pg_tables WHERE schemaname = 'messaging'"


def test_messaging_goes_on_without_a_fault_when_every_table_gains_a_column(sandbox, account):
    def use_every_table():
        command = account.command(DIALECT_IETF)
        account.notify(), account.create(command)
        account.report(lost=[command.request_id])
        account.wait_for(2)
        for left in (1, 0):
            assert account.dequeue(account.peek().message.id, "ack").count == left

    tables = [name for (name,) in sandbox.sql(TABLES)]
    use_every_table()
    try:
        for table in tables:
            sandbox.sql(f"ALTER TABLE messaging.{table} ADD COLUMN later text")
        use_every_table()
    finally:
        for table in tables:
            sandbox.sql(f"ALTER TABLE messaging.{table} DROP COLUMN IF EXISTS later")
