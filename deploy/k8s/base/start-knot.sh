#!/bin/sh
# Fill in deploy/dns/knot.conf for this pod, and become Knot.
set -eu
umask 077

primary=$(getent ahostsv4 "${PRIMARY%:*}" | sed -n '1s/ .*//p')
: "${primary:?$PRIMARY does not resolve}"

# The first key, which is the one that zone signs NOTIFY with, less any BOM, CR or blank.
IFS=: read -r algorithm name secret <<END
$(tr -cd '!-~\n' <"$KEY_FILE" | grep -m 1 '^[^#]')
END
: "${secret:?$KEY_FILE must hold algorithm:name:secret}"

zones=$(echo "$ZONES" | tr , ' ')
configuration=$RUN_DIR/knot.conf

# The last two edits drop the template's example zones, unless they were given options.
{
  for keys in "${MORE_KEYS_DIR:-$RUN_DIR/keys}"/*.conf; do
    [ ! -e "$keys" ] || echo "include: $keys"
  done
  tr -d '\r' <"$TEMPLATE" | sed -z \
    -e "s|192.0.2.53@53|${LISTEN%:*}@${LISTEN##*:}|g" \
    -e "s|192.0.2.53|$POD_IP|g" \
    -e "s|192.0.2.1@5300|$primary@${PRIMARY##*:}|g" \
    -e "s|192.0.2.0/24|[$POD_NETWORKS]|g" \
    -e "s|/run/knot|$RUN_DIR|g" \
    -e "s|/var/lib/knot|$STORAGE_DIR|g" \
    -e "s|hmac-sha256\(\s*secret: SECRET\)|$algorithm\1|" \
    -e "s|enumreg-transfer|$name|g" \
    -e "s|secret: SECRET|secret: $secret|" \
    -e 's|\n*$|\n\n|' \
    -e 's/\n  - domain: 1.3.e164.arpa\(\n\(\n\|  - \|[a-z]\)\)/\1/' \
    -e 's/\n  - domain: 4.4.e164.arpa\(\n\(\n\|  - \|[a-z]\)\)/\1/'
} >"$configuration"

for zone in $zones; do
  grep -Eiq "^ *- domain: *\"?${zone%.}\.?\"? *(#|$)" "$configuration" ||
    printf 'zone:\n  - domain: %s\n' "$zone" >>"$configuration"
done

# Knot would start a new zone from the primary's serial, and if that is ahead of the time it would
# only count from there, whatever its serial-policy.
for zone in $zones; do
  if keymgr -c "$configuration" "$zone" local-serial | grep -q 'no serial'; then
    keymgr -c "$configuration" "$zone" local-serial "$(date +%s)"
  fi
done

exec knotd --config "$configuration"
