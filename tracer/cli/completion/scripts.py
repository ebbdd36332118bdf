"""What each shell runs on Tab.

A script calls `tracer` with TRACER_COMPLETE set to the shell's name and TRACER_LINE to the command up to the cursor.
The answer's first line is "files" if the shell is to offer file names too, else "words". Each further line is a word.
"""

BASH = r"""_tracer() {
    local line kind=
    COMPREPLY=()
    while IFS= read -r line; do
        line=${line%$'\r'}
        if [[ -z $kind ]]; then kind=$line; else COMPREPLY+=("$line"); fi
    done < <(TRACER_COMPLETE=bash TRACER_LINE=${COMP_LINE:0:COMP_POINT} TRACER_WORD=$2 "${1/#\~/$HOME}" 2>/dev/null)
    [[ $kind == words ]] && compopt +o default 2>/dev/null
    return 0
}
complete -o default -F _tracer tracer"""

ZSH = r"""(( $+functions[compdef] )) || { autoload -Uz compinit && compinit }
_tracer() {
    local -a lines offers
    local line="${words[1,CURRENT-1]} $QIPREFIX$PREFIX" result=1
    lines=("${(@f)$(TRACER_COMPLETE=zsh TRACER_LINE=$line ${(Q)~words[1]} 2>/dev/null)}")
    offers=("${(@)lines[2,-1]}")
    compset -P 1 '--[^=]#='
    (( $#offers )) && _describe -V tracer offers && result=0
    [[ $lines[1] == files ]] && _files && result=0
    return result
}
compdef _tracer tracer"""

FISH = r"""function __tracer_complete
    set -l words (commandline --current-process --tokenize --cut-at-cursor)
    set -l word (commandline --current-token --cut-at-cursor)
    set -l line (commandline --current-process --cut-at-cursor | string collect)
    set -l lines (env TRACER_COMPLETE=fish "TRACER_LINE=$line" $words[1] 2>/dev/null)
    string join \n -- $lines[2..-1]
    if test "$lines[1]" = files
        __fish_complete_path "$word"
    end
end
complete --command tracer --erase
complete --command tracer --no-files --keep-order --arguments '(__tracer_complete)'"""

POWERSHELL = r"""Register-ArgumentCompleter -Native -CommandName tracer, tracer.exe -ScriptBlock {
    param($word, $command, $cursor)
    $length = $cursor - $command.Extent.StartOffset
    $encoding = [Console]::OutputEncoding
    try {
        [Console]::OutputEncoding = [Text.UTF8Encoding]::new()
        $env:TRACER_COMPLETE = 'powershell'
        $env:TRACER_LINE = $command.Extent.Text.PadRight($length).Substring(0, $length)
        $lines = @(& $command.GetCommandName() 2>$null)
    } finally {
        Remove-Item Env:TRACER_COMPLETE, Env:TRACER_LINE -ErrorAction Ignore
        [Console]::OutputEncoding = $encoding
    }
    $lines | Select-Object -Skip 1 | ForEach-Object {
        $text, $about = $_ -split "`t", 2
        if (-not $about) { $about = $text }
        [Management.Automation.CompletionResult]::new($text, $text, 'ParameterValue', $about)
    }
}"""

SCRIPTS = {"bash": BASH, "zsh": ZSH, "fish": FISH, "powershell": POWERSHELL}
