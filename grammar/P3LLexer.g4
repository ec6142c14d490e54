// The tokens of a .p3l file. Embedded C is lexed in long runs, just finely enough to find where it ends.
// skc presents each byte outside ASCII, other than those of the two diamonds, as U+001A.
lexer grammar P3LLexer;

// QUALIFIER and ATTRIBUTE are names that compiler/syntax/scanner.cpp finds inside a list of C. Elsewhere they may name stages.
// ITEM_WINDOW is the name `window` before a `[`, outside C.
// SKELETON (`map`, `reduce`, `loop`) and UNTIL are names that it finds before a bracket.
tokens { C_TEXT, NEXT_STAGE, SKELETON, UNTIL, QUALIFIER, ATTRIBUTE, ITEM_WINDOW }

CODE     : 'code' -> mode(CODE_BLOCK);
INIT     : 'init' -> mode(INIT_BLOCK);
SEQ      : 'seq' -> mode(CLAUSES);
PARAM    : 'param';
IMPORT   : 'import';
LINK     : 'link';
DEFAULTS : 'defaults';
FARM     : 'farm' | Diamond;
NAME     : [a-zA-Z_] [a-zA-Z0-9_]*;
NUMBER   : Number;
STRING   : StringStart '"';
EQUALS   : '=';
BAR      : '|';
SEMI     : ';';
LPAREN   : '(' -> pushMode(BRACKETS);
LBRACKET : '[' -> pushMode(BRACKETS);
LBRACE   : '{' -> pushMode(BRACKETS);
RPAREN   : ')';
RBRACKET : ']';
RBRACE   : '}';
NEWLINE  : '\n';
IGNORED  : (Blank+ | Comment) -> skip;
UNCLOSED_COMMENT : CommentStart EOF;
UNCLOSED_STRING  : StringStart;
OTHER    : CharacterStart '\''? | NonAscii+ | .;

// Expressions and C share this mode, so `code`, `seq` and the like are ordinary names in it.
mode BRACKETS;
B_FARM     : ('farm' | Diamond) -> type(FARM);
B_ENDSEQ   : 'endseq' -> type(ENDSEQ);
B_NUMBER   : Number -> type(NUMBER);
B_NAME     : WordPart+ -> type(NAME);
B_STRING   : StringStart '"' -> type(STRING);
B_BAR      : '|' -> type(BAR);
B_SEMI     : ';' -> type(SEMI);
COMMA      : ',';
ASSIGN     : '=';
STAR       : '*';
B_LPAREN   : '(' -> type(LPAREN), pushMode(BRACKETS);
B_LBRACKET : '[' -> type(LBRACKET), pushMode(BRACKETS);
B_LBRACE   : '{' -> type(LBRACE), pushMode(BRACKETS);
B_RPAREN   : ')' -> type(RPAREN), popMode;
B_RBRACKET : ']' -> type(RBRACKET), popMode;
B_RBRACE   : '}' -> type(RBRACE), popMode;
B_IGNORED  : (Space+ | Comment | '\\\n') -> skip;
B_NEXT_STAGE       : NextStage -> type(NEXT_STAGE);
B_UNCLOSED_COMMENT : CommentStart EOF -> type(UNCLOSED_COMMENT);
B_UNCLOSED_STRING  : StringStart -> type(UNCLOSED_STRING);
B_OTHER    : (CharacterStart '\''? | .) -> type(OTHER);

// After `seq`. The first thing that is no clause begins the body.
mode CLAUSES;
IN         : 'in' Open -> pushMode(BRACKETS);
OUT        : 'out' Open -> pushMode(BRACKETS);
INOUT      : 'inout' Open -> pushMode(BRACKETS);
STATE      : 'state' Open -> pushMode(BRACKETS);
LOCAL      : 'local' Open -> pushMode(BRACKETS);
COST       : 'cost' Open -> pushMode(BRACKETS);
KEY        : 'key' Open -> pushMode(BRACKETS);
WINDOW     : 'window' Open -> pushMode(BRACKETS);
RESERVED   : ('map' | 'reduce' | 'scan' | 'loop' | 'until' | 'by') Open -> pushMode(BRACKETS);
THREADSAFE : 'threadsafe';
ENDSEQ     : 'endseq' -> mode(DEFAULT_MODE);
SECTION    : '@' WordPart* -> mode(BODY);
H_IGNORED  : (Space+ | Comment) -> skip;
H_UNCLOSED_COMMENT : CommentStart EOF -> type(UNCLOSED_COMMENT);
H_TEXT     : CPiece -> type(C_TEXT), mode(BODY);

mode BODY;
S_ENDSEQ     : 'endseq' -> type(ENDSEQ), mode(DEFAULT_MODE);
S_SECTION    : '@' WordPart* -> type(SECTION);
S_NEXT_STAGE : NextStage -> type(NEXT_STAGE);
S_UNCLOSED_COMMENT : CommentStart EOF -> type(UNCLOSED_COMMENT);
S_TEXT       : (CRun | CPiece) -> type(C_TEXT);

mode CODE_BLOCK;
ENDCODE      : 'endcode' -> mode(DEFAULT_MODE);
C_NEXT_STAGE : NextStage -> type(NEXT_STAGE);
C_UNCLOSED_COMMENT : CommentStart EOF -> type(UNCLOSED_COMMENT);
C_RUN        : (CRun | CPiece) -> type(C_TEXT);

mode INIT_BLOCK;
ENDINIT      : 'endinit' -> mode(DEFAULT_MODE);
I_NEXT_STAGE : NextStage -> type(NEXT_STAGE);
I_UNCLOSED_COMMENT : CommentStart EOF -> type(UNCLOSED_COMMENT);
I_TEXT       : (CRun | CPiece) -> type(C_TEXT);

// C with no literal, comment, `@` or `=`, and no word that starts with `e`, as the closing keywords do.
fragment CRun   : (~[a-zA-Z0-9_$\u001A"'/@=] | [a-df-zA-Z0-9_$\u001A] WordPart*)+;
// A quote with no partner reaches to the end of its line, as in the C preprocessor.
fragment CPiece : WordPart+ | StringStart '"'? | CharacterStart '\''? | Comment | .;
// Never valid C, so it shows that a closing keyword or bracket is missing before it.
fragment NextStage : '=' Space* 'seq' Space+ ('in' | 'out' | 'inout' | 'state' | 'local' | 'cost') Space* '(';

fragment Open           : (Space | CommentStart '*'+ '/')* '(';
fragment Comment        : '//' (~'\n' | '\\\n')* | CommentStart '*'+ '/';
fragment CommentStart   : '/*' (~'*' | '*'+ ~[*/])* '*'*;
fragment StringStart    : '"' (~["\\\n] | '\\' .)*;
fragment CharacterStart : '\'' (~['\\\n] | '\\' .)*;
fragment Number         : '.'? [0-9] ([eEpP] [+-] | '.' | WordPart)*;
fragment WordPart       : [a-zA-Z0-9_$] | NonAscii;
fragment NonAscii       : '\u001A';
fragment Diamond        : '\u25C7' | '\u22C4';
fragment Space          : Blank | '\n';
fragment Blank          : [ \t\f\u000B];
