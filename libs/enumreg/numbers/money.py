"""Amounts with as many decimals as their currency has."""

from decimal import Decimal

# ISO 4217's minor units, where they are not two.
_DECIMALS = {
    currency: decimals
    for decimals, currencies in (
        (0, "BIF CLP DJF GNF ISK JPY KMF KRW PYG RWF UGX UYI VND VUV XAF XOF XPF"),
        (3, "BHD IQD JOD KWD LYD OMR TND"),
        (4, "CLF UYW"),
    )
    for currency in currencies.split()
}


def decimals_of(currency: str) -> int:
    return _DECIMALS.get(currency, 2)


def in_currency(amount: Decimal, currency: str) -> Decimal:
    """1.1 becomes 1.10 in euros. Nothing is rounded, so a finer amount keeps its digits."""
    written = Decimal(f"{amount:.{decimals_of(currency)}f}")
    return written if currency and written == amount else amount
