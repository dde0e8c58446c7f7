# The program says which words fit at the cursor. Fish offers files beside them.
function __espalier_candidates
    set -l line (commandline --current-process --cut-at-cursor | string replace --regex '^\s*\S+\s' '')
    espalier "[suggest:"(string length -- "$line")"]" "$line" 2>/dev/null | string match --invert '/*'
end
complete --command espalier --arguments '(__espalier_candidates)'
