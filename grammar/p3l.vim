" Vim syntax for .p3l files. Copy it to ~/.vim/syntax/, and add to your vimrc:
"   autocmd BufRead,BufNewFile *.p3l setfiletype p3l
if exists('b:current_syntax')
  finish
endif

syntax include @p3lC syntax/c.vim
unlet! b:current_syntax

syntax match p3lName "\<\h\w*\ze\s*\%((.*)\s*\)\=="
syntax keyword p3lKeyword import link
syntax match p3lKeyword "\<\%(param\|defaults\)\>" nextgroup=p3lList skipwhite
syntax keyword p3lSkeleton farm
syntax match p3lSkeleton "\<\%(map\|reduce\|loop\|until\|tee\|window\)\ze\s*[[(]"
syntax match p3lSkeleton "[|;]\|\%u25c7\|\%u22c4"
syntax match p3lNumber "\<\d[0-9.]*"
syntax region p3lString start=+"+ skip=+\\.+ end=+"+ oneline
syntax match p3lComment "//.*"
syntax match p3lDocumentation "///.*"
syntax region p3lComment start="/\*" end="\*/"

syntax region p3lList start="(" end=")" contained contains=p3lList,p3lTime,cType,cStructure,cStorageClass,cNumbers,cConstant,cString,cCharacter,cComment,cCommentL
syntax match p3lTime "\<\d[0-9.e]*\s*[num]\=s\>" contained
syntax match p3lClause "\<\%(in\|out\|inout\|state\|local\|key\|window\|cost\)\ze\s*(" contained nextgroup=p3lList skipwhite
syntax keyword p3lClause threadsafe contained
syntax match p3lSection "@\%(start\|item\|merge\|late\|end\)\>" contained
syntax match p3lBuiltin "\<\%(skc\|SKC\)_\w\+" contained

syntax region p3lStage matchgroup=p3lKeyword start="\<seq\>" end="\<endseq\>" contains=@p3lC,p3lClause,p3lSection,p3lBuiltin
syntax region p3lCode matchgroup=p3lKeyword start="\<code\>" end="\<endcode\>" contains=@p3lC,p3lBuiltin
syntax region p3lCode matchgroup=p3lKeyword start="\<init\>" end="\<endinit\>" contains=@p3lC,p3lBuiltin
syntax sync fromstart

" C's brackets admit every contained item that these clusters do not list.
syntax cluster cParenGroup add=p3lList,p3lTime,p3lClause
syntax cluster cPreProcGroup add=p3lList,p3lTime,p3lClause
syntax cluster cMultiGroup add=p3lList,p3lTime,p3lClause

highlight default link p3lName Function
highlight default link p3lKeyword Keyword
highlight default link p3lSkeleton Operator
highlight default link p3lNumber Number
highlight default link p3lTime Number
highlight default link p3lString String
highlight default link p3lComment Comment
highlight default link p3lDocumentation SpecialComment
highlight default link p3lClause Keyword
highlight default link p3lSection Label
highlight default link p3lBuiltin Macro

let b:current_syntax = 'p3l'
