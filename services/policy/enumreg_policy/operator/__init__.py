"""What only the operator does: accounts, audit, interventions, import and export."""
