#compdef espalier
# The program says which words fit at the cursor. Where none does, zsh offers files.
_espalier() {
    local line="${words[2,CURRENT]}"
    local -a candidates=(${(f)"$(${~words[1]} "[suggest:${#line}]" "$line" 2>/dev/null)"})
    # Options are offered only after a dash, or they would hide the files.
    [[ $PREFIX == -* ]] || candidates=(${(M)candidates:#[[:alnum:]]*})
    compadd -a candidates || _files
}

if [[ $funcstack[1] == _espalier ]]; then
    _espalier "$@"
else
    compdef _espalier espalier
fi
