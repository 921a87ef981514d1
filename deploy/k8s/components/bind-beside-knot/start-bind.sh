#!/bin/sh
# Fill in deploy/dns/bind-signer/named.conf for this pod, and become BIND.
set -eu
umask 077

primary=$(getent ahostsv4 "${PRIMARY%:*}" | sed -n '1s/ .*//p')
: "${primary:?$PRIMARY does not resolve}"

# The first key, which is the one that zone signs NOTIFY with, less any BOM, CR or blank.
IFS=: read -r algorithm name secret <<END
$(tr -cd '!-~\n' <"$KEY_FILE" | grep -m 1 '^[^#]')
END
: "${secret:?$KEY_FILE must hold algorithm:name:secret}"

configuration=$RUN_DIR/named.conf
options='type secondary; primaries { enumreg; }; file "[0-9a-z.]*"; dnssec-policy enum; inline-signing yes;'
rndc-confgen -a -c "$RUN_DIR/rndc.key"

{
  for keys in "$RUN_DIR/rndc.key" "$MORE_KEYS_DIR"/*.conf; do
    [ ! -e "$keys" ] || echo "include \"$keys\";"
  done
  # The last edit drops the template's example zones, unless they were changed.
  tr -d '\r' <"$TEMPLATE" | sed \
    -e "s|port 53 { 192.0.2.53; }|port $PORT { 127.0.0.1; $POD_IP; }|" \
    -e "s|192.0.2.53;|$POD_IP;|" \
    -e "s|192.0.2.1 port 5300|$primary port ${PRIMARY##*:}|" \
    -e "s|192.0.2.0/24|$(echo "$POD_NETWORKS" | tr , ';')|" \
    -e "s|/run/named|$RUN_DIR|" \
    -e "s|/var/lib/bind|$STORAGE_DIR|" \
    -e "/^key enumreg-transfer/,/^}/s|hmac-sha256|$algorithm|" \
    -e "s|enumreg-transfer|\"$name\"|g" \
    -e "s|\"SECRET\"|\"$secret\"|" \
    -e "s|^controls { };|controls { inet 127.0.0.1 port $CONTROL_PORT allow { localhost; } keys { rndc-key; }; };|" \
    -e "/^zone \"\(1.3\|4.4\).e164.arpa\" { $options };$/d"
  # The primary's Service carries no UDP.
  printf '\nserver %s { tcp-only yes; };\n' "$primary"
} >"$configuration"

has() { ls "$STORAGE_DIR/K$1.+"*".$2" >/dev/null 2>&1; }

for zone in $(echo "$ZONES" | tr ',A-Z' ' a-z'); do
  zone=${zone%.}
  # BIND gives each key that it uses a state file. A secret's file names cannot hold a plus sign.
  has "$zone" state || for file in "$MORE_KEYS_DIR/K$zone._"*; do
    [ -e "$file" ] || continue
    cat "$file" >"$STORAGE_DIR/K$zone.+$(echo "${file##*/K"$zone"._}" | tr _ +)"
  done
  ! grep -Eiq "^ *zone +\"$zone\.?\"" "$configuration" || continue
  if [ "$MAKE_KEYS" = no ] && ! has "$zone" private; then
    echo "the secret bind-keys lacks Knot's keys for $zone, and new ones would not validate" >&2
    exit 1
  fi
  echo "zone \"$zone\" { $options };" | sed "s|file \"[^\"]*\"|file \"$zone\"|" >>"$configuration"
done

exec named -g -4 -c "$configuration"
