"""What the grammars of the ENUM NL objects share. The files in `enumreg/epp/xsd` say the same."""

from enumreg.epp.combinators import text

# Wherever a contact's roid goes, the id that it has in the IETF dialect does too.
ROID = text(89)
