#!/usr/bin/env bash
# Fills a new folder, which holds a detector.xml and a job.opts, with what this version stores.
#
#     source .ci/services.sh && tests/compatibility/record.sh tests/compatibility/VERSION
set -euo pipefail

kept=$(cd "$1" && pwd)
# A record holds absolute paths, which should say nothing of anybody's machine.
work=/srv/sagrada-example
mkdir "$work"
trap 'rm -r "$work"' EXIT
cp "$kept"/{detector.xml,job.opts} "$work"
cd "$work"

export SAGRADA_DB=conditions.db SAGRADA_AUTHOR=shift
put() { printf '%s' "$2" | sagrada db put "$1" - "${@:3}" >/dev/null; }
put /dd/Conditions/Plane '{"dPosXYZ": [0.25, 0, 0], "dRotXYZ": [0, 0, 0]}' --since 1s -m surveyed
put /dd/Conditions/Plane '{"dPosXYZ": [0.5, 0, 0], "dRotXYZ": [0, 0, 0]}' --since 3s -m aligned
put /Notes "$(seq 500)" --timeless
put /Gains 'gain: 2.5' --since run:7:1 --until next
for run in $(seq 10 2 160); do
    printf '/Maps\trun:%d\trun:%d\t\t\troot://store/%d\tc0ffee\n' "$run" $((run + 1)) "$run"
done >maps.tsv
sagrada db put --batch maps.tsv
sagrada db erase /Gains --since run:20 --until run:30
sagrada db clone paper
sagrada db freeze --tag paper
sagrada db delete /Notes
sagrada token create reader --read-only >example-token.txt
sagrada db export export.db --tag paper --since 2s

sagrada run job.opts --record record.json
sagrada db log --format tsv >log.tsv
sagrada db iovs --tag paper --format tsv >intervals.tsv
sagrada plot histograms.root MonitorTracks/chi2 --format tsv >chi2.tsv

psql --quiet "$SAGRADA_TEST_POSTGRES" --command 'CREATE DATABASE recorded'
sagrada db import conditions.db --history --db "${SAGRADA_TEST_POSTGRES%/*}/recorded"
pg_dump --no-owner --file postgres.sql "${SAGRADA_TEST_POSTGRES%/*}/recorded"
gzip --no-name postgres.sql

rm maps.tsv
cp ./* "$kept"
