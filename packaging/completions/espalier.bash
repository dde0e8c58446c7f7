# The program says which words fit at the cursor. Where none does, bash offers files.
_espalier() {
    local line=${COMP_LINE:0:COMP_POINT} word=$2 candidate
    line=${line#*[[:space:]]}
    COMPREPLY=()
    while read -r candidate; do
        # Options are offered only after a dash, or they would hide the files.
        if [[ $candidate == "$word"* && ($candidate == [[:alnum:]]* || $word == -*) ]]; then
            COMPREPLY+=("$candidate")
        fi
    done < <("${1/#\~/$HOME}" "[suggest:${#line}]" "$line" 2>/dev/null)
}
complete -o default -F _espalier espalier
