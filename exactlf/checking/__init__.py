"""The bridge to `certify`: certificates, and what the checker says of a policy."""
