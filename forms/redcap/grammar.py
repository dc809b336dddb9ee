"""The syntax of REDCap's branching logic and calculations."""

from functools import cache

from lark import Lark, Token, Tree, UnexpectedInput

from forms import limits
from forms.i18n import _

Syntax = Tree[Token]

_GRAMMAR = r"""
?start: either
?either: both (_OR both)*
?both: negation (_AND negation)*
?negation: comparison | _NOT negation -> negation
?comparison: sum (COMPARE sum)?
?sum: product ((PLUS | MINUS) product)*
?product: signed (TIMES signed)*
?signed: power | (PLUS | MINUS) signed -> signed
?power: atom ("^" signed)?
?atom: NUMBER -> number
     | STRING -> string
     | TRUTH -> truth
     | BRACKET+ -> reference
     | NAME "(" (either ("," either)*)? ")" -> call
     | "(" either ")"

_OR.2: /or\b/i | "||"
_AND.2: /and\b/i | "&&"
_NOT.2: /not\b/i | /!(?!=)/
TRUTH.2: /(true|false)\b/i
COMPARE: /<>|!=|<=|>=|==|=|<|>/
PLUS: "+"
MINUS: "-"
TIMES: "*" | "/"
NUMBER: /[0-9]+\.?[0-9]*|\.[0-9]+/
STRING: /"[^"]*"|'[^']*'|[“„][^“”]*[“”]|‘[^’]*’/
BRACKET: /\[[^\[\]]+\]/
NAME: /[a-z_][a-z0-9_]*/i
COMMENT.3: /(#|\/\/)[^\n]*/

%ignore /\s+/
%ignore COMMENT
"""


class Untranslatable(Exception):
    """A REDCap rule cannot be expressed in a spec. The message gives the reason."""


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, parser="lalr")


def parse(logic: str) -> Syntax:
    if len(logic) > 2 * limits.EXPRESSION_LENGTH:
        raise Untranslatable(_("It is too long."))
    try:
        return _parser().parse(logic)
    except UnexpectedInput as error:
        rest = " ".join(logic[error.pos_in_stream or 0 :].split())[:30]
        raise Untranslatable(_("It is not REDCap logic, near “{text}”.").format(text=rest)) from None
