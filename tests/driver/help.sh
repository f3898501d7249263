# Help fits a screen, and the completions and the manual page cover the flags.
for program in cordon cordon-cc; do
    $program --help > help
    [ "$(wc -l < help)" -le 24 ]
    [ "$(wc -L < help)" -le 80 ]
done
source <(cordon completions bash)
complete -p cordon-cc | has -fcordon-recover
complete -p cordon | has _cordon
cordon completions zsh | has audit
cordon manual | has 'fcordon\\-recover'
