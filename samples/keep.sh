#!/usr/bin/env bash
# Rehearses the keeping of a tube with `dnasi` on the PATH: it loses oligos, is found wanting, and is mended from its reads.
set -euo pipefail
project=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
cd "$(mktemp -d)"
trap 'rm -rf "$PWD"' EXIT
set -x

dnasi encode "$project/README.md" --pcr-primers ATAATTGGCTCCTGCTTGCA,TTGCACTTTCCGCCTACATT --preset illumina \
    --format lines -o order.txt --leaflet leaflet.html
dnasi verify order.txt

# Years later every eighth oligo is gone, and so is the order.
awk 'NR % 8' order.txt > tube.txt
rm order.txt
dnasi simulate tube.txt --preset illumina --depth 30 -o first.fastq
status=0
dnasi verify first.fastq --least-reserve 0.12 --reorder again.txt --format lines || status=$?
test $status = 4

cat again.txt >> tube.txt
dnasi simulate tube.txt --preset illumina --depth 30 -o second.fastq
dnasi verify second.fastq --least-reserve 0.12
