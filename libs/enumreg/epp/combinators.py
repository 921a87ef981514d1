"""The words in which grammars are written."""

import re
from dataclasses import replace
from datetime import date

from enumreg.epp.parser import Rule, Value


def one(name: str, /, *content: Value | Rule, **attributes: Value) -> Rule:
    """An element that must be there once. Its content is a value or its children, in order."""
    value = next((each for each in content if isinstance(each, Value)), None)
    children = tuple(each for each in content if isinstance(each, Rule))
    return Rule(name, value, children, attributes)


def optional(name: str, /, *content: Value | Rule, **attributes: Value) -> Rule:
    return repeated(0, 1, name, *content, **attributes)


def repeated(
    least: int, most: int, name: str, /, *content: Value | Rule, **attributes: Value
) -> Rule:
    return replace(one(name, *content, **attributes), least=least, most=most)


def choice(rule: Rule) -> Rule:
    return replace(rule, choice=True)


def unordered(rule: Rule) -> Rule:
    return replace(rule, unordered=True)


def foreign(name: str) -> Rule:
    return Rule(name, foreign=True)


def anything(name: str) -> Rule:
    """An optional element to which its schema gives no type, so that it may hold anything."""
    return Rule(name, least=0, untyped=True)


def required(value: Value) -> Value:
    return replace(value, required=True)


def text(most: int, least: int = 1) -> Value:
    return Value(f"{least} to {most} characters", lambda given: least <= len(given) <= most)


def verbatim(most: int, least: int = 1) -> Value:
    """Text whose inner white space is kept."""
    return replace(text(most, least), collapsed=False)


def matching(pattern: str, expected: str) -> Value:
    return Value(expected, re.compile(pattern).fullmatch)


def one_of(*words: str) -> Value:
    return Value(" or ".join(filter(None, (", ".join(words[:-1]), words[-1]))), words.__contains__)


def number(most: int) -> Value:
    digits = re.compile(r"\+?[0-9]{1,20}|-0{1,20}")
    return Value(
        f"a whole number from 0 to {most}",
        lambda given: digits.fullmatch(given) and int(given) <= most,
    )


def day(suffix: str = "") -> Value:
    """A date, with a time zone or whatever else `suffix` matches after it."""
    form = re.compile(
        rf"[0-9]{{4}}-[0-9]{{2}}-[0-9]{{2}}{suffix}(Z|[+-](0[0-9]|1[0-3]):[0-5][0-9]|[+-]14:00)?"
    )

    def accepts(given: str) -> bool:
        try:
            return bool(form.fullmatch(given) and date.fromisoformat(given[:10]))
        except ValueError:
            return False

    return Value("a date, as YYYY-MM-DD", accepts)


BOOLEAN = one_of("true", "false", "1", "0")
LANGUAGE = matching("[a-zA-Z]{1,8}(-[a-zA-Z0-9]{1,8}){0,16}", "a language tag, such as en")
