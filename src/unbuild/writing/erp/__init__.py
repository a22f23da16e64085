"""The orders to release, for an ERP."""
