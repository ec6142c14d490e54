// A .p3l file is a series of logical lines, each parsed alone so that an error in one spares the others.
// A NEWLINE token ends a line, unless `|` stands before or after it or `=` before it, and a `;` just before
// that end is dropped (compiler/syntax/scanner.cpp). Brackets and blocks of C hold no NEWLINE tokens.
parser grammar P3LParser;

options { tokenVocab = P3LLexer; }

line : (declaration SEMI?)* (namedExpression | pipeline)? EOF;

declaration
  : CODE C_TEXT* ENDCODE
  | INIT C_TEXT* ENDINIT
  | PARAM LPAREN cList
  | IMPORT (NAME | STRING)
  | LINK STRING
  | DEFAULTS LPAREN STRING+ RPAREN
  | stage
  ;

stage   : NAME (LPAREN cList)? EQUALS SEQ clause* C_TEXT* section* ENDSEQ;
clause  : (IN | OUT | INOUT | STATE | LOCAL | COST | RESERVED) cList | THREADSAFE;
section : SECTION C_TEXT*;

namedExpression : NAME EQUALS pipeline;

pipeline    : composition (BAR composition)*;
composition : operand (SEMI operand)*;
operand
  : NAME (LPAREN cList)?
  | FARM (LBRACKET NUMBER RBRACKET)? LPAREN pipeline RPAREN
  | SEMI? LPAREN pipeline RPAREN
  ;

// C declarations or expressions, up to and with the closing parenthesis.
cList : (~(LPAREN | RPAREN) | LPAREN cList)* RPAREN;
