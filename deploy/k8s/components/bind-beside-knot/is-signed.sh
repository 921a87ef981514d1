#!/bin/sh
# Succeed if BIND has signed all of each zone in ZONES. It answers long before that.
set -eu

for zone in $(echo "$ZONES" | tr , ' '); do
  # With a new key BIND adds a record of this type, whose last octet is 0 until the key has signed
  # all. Later it removes the record. Before the first key, the answer has no signature.
  answer=$(dig @127.0.0.1 -p "$PORT" +dnssec +norecurse +tries=1 +time=2 "$zone" TYPE65534) || true
  if ! echo "$answer" | grep -q 'IN.RRSIG' || echo "$answer" | grep -q '\\# 5 .*00$'; then
    echo "$zone is not yet signed"
    exit 1
  fi
done
