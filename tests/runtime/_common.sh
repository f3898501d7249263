source "$(dirname "${BASH_SOURCE[0]}")/../driver/_common.sh"
PROGRAMS=$(dirname "${BASH_SOURCE[0]}")/programs

# line_of MARK FILE: the place of the line in that program which ends with the comment /* MARK */.
line_of() {
    echo "$2:$(grep -n "/\* $1 \*/" "$PROGRAMS/$2" | cut -d: -f1)"
}
