# What a report says, where it goes, and how the program ends.
# needs: python3
cordon-cc -g -O1 "$PROGRAMS/faults.c" -o faults
at() { line_of "$1" faults.c; }

stops "$(at poke)" out-of-bounds ./faults overflow
has 'write of 1 byte at offset 10 of a heap block of 10 bytes' err
has "$(at make):[0-9]+: note: .*allocated here" err
has '#0 poke ' err
has "#1 main at .*$(at call) " err
stops "$(at poke)" use-after-free ./faults stale
has "$(at free):[0-9]+: note: it was freed here" err
stops "$(at format)" format ./faults format
has '#0 main ' err
stops "$(at poke)" out-of-bounds ./faults deaf
stops "$(at poke)" out-of-bounds ./faults hooked
has "hook: out-of-bounds at line $(at poke | cut -d: -f2)" err

CORDON_OPTIONS=backtrace=0 stops "$(at poke)" out-of-bounds ./faults overflow
lacks '#0' err
CORDON_OPTIONS=colour=1:leaks=maybe ./faults 2> err
has 'ignoring `colour=1`' err
has 'ignoring `leaks=maybe`' err

for run in 1 2; do
    (CORDON_OPTIONS='log="a:log" format=json' ./faults stale; exit) 2> err || true
    lacks cordon: err
done
python3 - <<'END'
import json
reports = [json.loads(line) for line in open("a:log")]
assert [report["kind"] for report in reports] == ["use-after-free"] * 2
assert len(reports[0]["notes"]) == 2 and reports[0]["backtrace"][0]["function"] == "poke"
END

strip faults
stops "$(at poke)" out-of-bounds ./faults overflow

# <cordon.h> vanishes under the host.
$HOST -Wall -Wextra -Werror -I "$PROGRAMS/../../../runtime/public" "$PROGRAMS/faults.c" -o plain
same "$(./plain)" done
