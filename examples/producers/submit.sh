#!/bin/sh
# Submits a request with redis-cli alone, and prints its result. Exits with 1 unless that has a schedule to run.
# Usage: TAKTLINE_REDIS_URL=redis://... sh submit.sh REQUEST.json
set -eu
file=${1:?usage: submit.sh REQUEST.json}
url=${TAKTLINE_REDIS_URL:?must name the server}
ns=${TAKTLINE_NAMESPACE:-taktline}

redis() { redis-cli -u "$url" --no-auth-warning --raw -e "$@"; }

# A reply has a line for each name and each value. The last match counts, as a request_id may hold any text.
field() { printf '%s\n' "$reply" | awk -v name="$1" 'before == name { value = $0 } { before = $0 } END { print value }'; }
line() { printf '%s\n' "$reply" | sed -n "$1p"; }

# Note where the results end before submitting, so that a quick answer is not missed.
reply=$(redis XREVRANGE "$ns:results" + - COUNT 1)
position=$(line 1)

entry=$(redis -x XADD "$ns:requests" '*' request <"$file")

until [ "$(field entry)" = "$entry" ]; do
    reply=$(redis XREAD COUNT 1 BLOCK 0 STREAMS "$ns:results" "${position:-0}")
    position=$(line 2)
done

field result
case $(field status) in optimal | feasible) ;; *) exit 1 ;; esac
