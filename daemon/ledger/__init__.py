"""The dated facts from which everything else is worked out, in one SQLite file."""

from mirab.daemon.ledger.ledger import Ledger, LedgerWriteError, decode, encode, stamp

__all__ = ["Ledger", "LedgerWriteError", "decode", "encode", "stamp"]
