#!/usr/bin/env bash
# Rewrites own.facts and depends.facts from Cargo.lock: what the `fixplan` binary needs on x86-64
# Linux. A crate that occurs in several versions is called NAME@VERSION.
set -euo pipefail
cd "$(dirname "$0")"
export LC_ALL=C

# A line of the tree is a depth, a name, a version and, for a crate of this workspace, a path.
tree=$(cargo tree --locked --package fixplan-cli --target x86_64-unknown-linux-gnu \
    --edges no-dev --prefix depth --format ' {p}')

awk '/\(\// { print $2 }' <<<"$tree" | sort -u >own.facts
awk '
    NR == FNR { if (!seen[$2, $3]++) versions[$2]++; next }
    { crate[$1] = versions[$2] > 1 ? $2 "@" substr($3, 2) : $2 }
    $1 > 0 { print crate[$1 - 1] "\t" crate[$1] }
' <(echo "$tree") <(echo "$tree") | sort -u >depends.facts
