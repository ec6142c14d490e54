# bash completion for skc.

_skc_files() {
  compopt -o filenames 2>/dev/null
  mapfile -t -O "${#COMPREPLY[@]}" COMPREPLY < <(compgen "$@")
}

_skc() {
  local word=${COMP_WORDS[COMP_CWORD]} option=${COMP_WORDS[COMP_CWORD - 1]} choices=
  COMPREPLY=()
  # bash splits --form=auto into three words.
  if [[ $word == = ]]; then
    word=
  elif [[ $option == = ]]; then
    option=${COMP_WORDS[COMP_CWORD - 2]}
  fi
  if [[ " ${COMP_WORDS[*]:0:COMP_CWORD} " == *" -- "* ]]; then
    _skc_files -f -- "$word"
    return
  fi

  case $option in
    --form) choices="auto normal as-written sequential" ;;
    --target) choices="threads mpi" ;;
    --model) choices="machine paper" ;;
    --sanitize) choices="address thread" ;;
    --march) choices="native x86-64 x86-64-v2 x86-64-v3 x86-64-v4" ;;
    --pes | --items | --cost | --name | -e | -D | -U | -l) ;;
    -I | -L | -iquote | -isystem) _skc_files -d -- "$word" ;;
    --depfile-for) choices="make cmake" ;;
    -o | -MF | -MT | -MQ | -include | --profile | --flags-from) _skc_files -f -- "$word" ;;
    *)
      if [[ $word == -* ]]; then
        choices=$("$1" --help | grep -oE '[ [|]--?[A-Za-z][A-Za-z-]*' | cut -c2- | sort -u)
      elif ((COMP_CWORD > 1)) && [[ ${COMP_WORDS[1]} == new ]]; then
        _skc_files -f -- "$word"
      else
        ((COMP_CWORD == 1)) && choices="new run build check emit report compare lsp"
        _skc_files -d -- "$word"
        local extension
        for extension in p3l c cpp cc cxx o a so; do
          _skc_files -f -X "!*.$extension" -- "$word"
        done
      fi
      ;;
  esac
  mapfile -t -O "${#COMPREPLY[@]}" COMPREPLY < <(compgen -W "$choices" -- "$word")
}

complete -F _skc skc
