#!/bin/sh
# With arguments, runs that fireledger command. With none, runs `fireledger update` again and again.
set -fu
[ $# -eq 0 ] || exec fireledger "$@"

every=${FIRELEDGER_EVERY_SECONDS:-21600}
if ! [ "$every" -gt 0 ] 2>/dev/null; then
  echo "FIRELEDGER_EVERY_SECONDS must be a whole number above 0, not '$every'" >&2
  exit 2
fi

# A shell holds signals back while a command runs in the foreground, so each runs behind a `wait`.
trap 'kill "${!:-}" 2>/dev/null; wait; exit 0' TERM INT
while :; do
  # shellcheck disable=SC2086  # the options are split on purpose
  fireledger update ${FIRELEDGER_UPDATE_ARGS:-} &
  wait $! || echo "The update failed with exit code $?. The next is in $every s." >&2
  sleep "$every" &
  wait $!
done
