// A .p3l file is a series of logical lines, each parsed alone so that an error in one spares the others.
// A NEWLINE token ends a line, unless `|` stands before or after it, `=` before it or `until` after it, and a `;` just before
// that end is dropped (compiler/syntax/scanner.cpp). Brackets and blocks of C hold no NEWLINE tokens.
parser grammar P3LParser;

options { tokenVocab = P3LLexer; }

line : (declaration SEMI?)* (namedExpression | pipeline)? EOF;

declaration
  : CODE C_TEXT* ENDCODE
  | INIT C_TEXT* ENDINIT
  | PARAM LPAREN variables
  | IMPORT (NAME | STRING)
  | LINK STRING
  | DEFAULTS LPAREN STRING+ RPAREN
  | stage
  ;

stage   : NAME (LPAREN variables)? EQUALS SEQ clause* C_TEXT* section* ENDSEQ;
section : SECTION C_TEXT*;

// A clause's keyword holds its opening parenthesis.
clause
  : (IN | OUT | INOUT | STATE | LOCAL) variables
  | (COST | KEY | WINDOW | RESERVED) arguments
  | THREADSAFE
  ;

namedExpression : NAME EQUALS pipeline;

pipeline    : composition (BAR composition)*;
composition : operand (SEMI operand)*;
operand
  : NAME (LPAREN arguments)?
  | FARM (LBRACKET NUMBER RBRACKET)? LPAREN pipeline RPAREN
  | SEMI? LPAREN pipeline RPAREN
  | SKELETON (LBRACKET count=cText RBRACKET)? LPAREN pipeline RPAREN (UNTIL LPAREN condition=cText RPAREN)?
  | ITEM_WINDOW LBRACKET argument (COMMA argument)* RBRACKET
  ;

// A program may name a stage `tee`, so `tee(E > file)` is first read as a stage with arguments. If no stage has that
// name, its `E` is parsed again by this rule.
branch : pipeline EOF;

// The two lists end with their closing parenthesis. They match any balanced text, empty parts included, so that a
// mistake in one part gets a message of its own and spares the rest of the stage.
arguments : argument (COMMA argument)* RPAREN;
argument  : (cPart | ASSIGN | SEMI)*;

variables     : variableGroup (SEMI variableGroup)* RPAREN;
variableGroup : variable (COMMA variable)*;
variable      : (typedName | cPart*) (ASSIGN value)?;
value         : (cPart | ASSIGN)*;

// Only Clang knows which words are types, so the type is whatever comes before the longest declarator. It is empty where
// a variable shares the type of the one before.
typedName  : cPart*? declarator;
declarator : (STAR QUALIFIER*)* (name suffix* | nested);
name       : NAME | FARM | QUALIFIER | SKELETON | UNTIL | ITEM_WINDOW;
nested     : LPAREN (STAR typedName | nested) RPAREN (suffix | parameters)*;
suffix     : LBRACKET cText RBRACKET | ATTRIBUTE LPAREN cText RPAREN;
// The first token tells them from a declarator, as in `typeof(*p) (*q)[3]`.
parameters : LPAREN ((name | ATTRIBUTE) cText)? RPAREN;

// One token that separates nothing, or a pair of brackets with all inside.
cPart
  : ~(LPAREN | LBRACKET | LBRACE | RPAREN | RBRACKET | RBRACE | COMMA | SEMI | ASSIGN)
  | (LPAREN | LBRACKET | LBRACE) cText (RPAREN | RBRACKET | RBRACE)
  ;
cText : (cPart | COMMA | SEMI | ASSIGN)*;
