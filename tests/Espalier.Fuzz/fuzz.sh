#!/usr/bin/env bash
# Fuzzes one family of parsers with SharpFuzz and AFL++, starting from its corpus. Inputs that reach new code, crash or
# hang are added to the corpus, which the tests replay.
set -euo pipefail
cd "$(dirname "$0")"

target=${1:-}
seconds=${2:-600}
if [[ $target != openflow && $target != packets ]]; then
    echo "Usage: $0 openflow|packets [SECONDS]" >&2
    exit 2
fi

../../scripts/install-packages fuzz
corpus=corpus/$target.hex
work=$(mktemp --directory)
trap 'rm -rf "$work"' EXIT
mkdir -p corpus "$work/in"
touch "$corpus"

dotnet publish --configuration Release -p:RunAnalyzers=false --output "$work/plain" --verbosity quiet
cp -r "$work/plain" "$work/bin"
dotnet "$work/plain/Espalier.Fuzz.dll" instrument "$work"/bin/Espalier.{OpenFlow,Control}.dll
dotnet "$work/plain/Espalier.Fuzz.dll" seed "$target" "$work/in"
count=0
while read -r line; do
    count=$((count + 1))
    basenc --base16 --decode <<<"$line" >"$work/in/kept$count"
done <"$corpus"

AFL_SKIP_BIN_CHECK=1 AFL_SKIP_CPUFREQ=1 AFL_NO_AFFINITY=1 AFL_I_DONT_CARE_ABOUT_MISSING_CRASHES=1 \
    afl-fuzz -i "$work/in" -o "$work/out" -t 10000 -G 512 -V "$seconds" -- \
    dotnet "$work/bin/Espalier.Fuzz.dll" run "$target"

for input in "$work"/out/default/{queue,crashes,hangs}/id*; do
    if [[ -f $input ]]; then
        basenc --base16 --wrap 0 "$input"
        echo
    fi
done | LC_ALL=C sort --unique --output "$corpus" - "$corpus"

grep -E '^(run_time|execs_done|corpus_count|saved_crashes|saved_hangs) ' "$work/out/default/fuzzer_stats"
! grep -Eq '^saved_(crashes|hangs) +: [1-9]' "$work/out/default/fuzzer_stats"
