"""Carries out what a study's text cannot say: total derivatives, products, and sums of separate names."""

import re
from collections.abc import Callable
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from .._velocities import WORD
from .names import Names, stem, written

CALL = re.compile(rf"({WORD.pattern})\s*\(")
# Words of a study's text that stand for nothing that moves.
STILL = frozenset({"and", "or", "not", "pi", "π", "i", "j"})


class Calculus:
    def __init__(self, names: Names, definitions: dict[Any, Any]) -> None:
        self.names = names
        self.definitions = {stem(key): (_arguments(key), body) for key, body in definitions.items()}
        self.open: set[str] = set()
        """The definitions that are being written out."""

    def expanded(self, expression: Any) -> Any:
        return self._unrolled(self._differentiated(expression))

    def _differentiated(self, expression: Any) -> Any:
        return _real(expression).replace(
            lambda one: isinstance(one, sympy.Derivative | sympy.Subs),
            lambda one: self._derivative(one) if one.is_Derivative else self._substituted(one),
        )

    def _substituted(self, taken: Any) -> Any:
        """SymPy joins nested substitutions into a chain, whose derivative it then gets wrong."""
        expression = taken.expr
        for symbol, value in zip(taken.variables, taken.point, strict=True):
            expression = self._at(expression, {symbol: value})
        return expression

    def _unrolled(self, expression: Any) -> Any:
        """From the outside in, since an inner range may use an outer index."""
        loops = (sympy.Sum, sympy.Product)
        if not expression.has(*loops):
            return expression
        entries = {written(entry) for entry in expression.atoms(sympy.Indexed)}
        if not isinstance(expression, loops):
            return expression.func(*map(self._unrolled, expression.args))
        if not expression.has(sympy.Product) and not entries & self.names.entrywise:
            return expression
        *inner, (index, *ends) = expression.limits
        first, last = (end.xreplace(self._sizes(end)) for end in ends)
        if not (first.is_Integer and last.is_Integer):
            raise ValueError(f"the range of `{expression}` must be known; put its ends in `sizes`")
        term = expression.func(expression.function, *inner) if inner else expression.function
        terms = [self._unrolled(term.subs(index, value)) for value in range(first, last + 1)]
        whole = (sympy.Add if isinstance(expression, sympy.Sum) else sympy.Mul)(*terms)
        return whole.xreplace(self._sizes(whole))

    def _sizes(self, expression: Any) -> dict[Any, Any]:
        sizes = self.names.sizes
        return {one: sympy.S(sizes[one.name]) for one in expression.atoms(sympy.Symbol) if one.name in sizes}

    def _derivative(self, rate: Any) -> Any:
        found = rate.expr
        # Definitions go first, since any other derivative writes them out.
        for by, count in sorted(rate.variable_count, key=lambda one: written(one[0]) not in self.definitions):
            take = self._total if self.names.is_time(by) else self._partial
            try:
                found = _real(take(self.inlined(found, kept=written(by)), by, count))
            except ValueError as error:
                raise ValueError(f"`{rate}`: {error}") from None
        return found

    def _total(self, body: Any, time: Any, count: Any) -> Any:
        names = self.names
        self._check_visible(body, self._may_move)
        if any(written(entry) in names.variables for entry in body.atoms(sympy.Indexed)):
            raise ValueError("an array's entry has no derivative in time; name its velocity")
        symbols = {one for one in body.atoms(sympy.Symbol) if not isinstance(one, sympy.Dummy)}
        same = {one: time for one in symbols if names.is_time(one)}
        same |= {one: sympy.Function(one.name)(time) for one in symbols if written(one) in names.variables}
        indices = {index for loop in body.atoms(sympy.Sum, sympy.Product) for index in loop.variables}
        for name in sorted(written(one) for one in symbols - same.keys() - indices):
            if self._may_move(name):
                raise ValueError(
                    f'`{name}` may change in time; write it as Function("{name}")({time}), '
                    "or put it in `parameters` if it is constant"
                )
        return body.xreplace(same).diff((time, count))

    def _partial(self, body: Any, by: Any, count: Any) -> Any:
        names = self.names
        if isinstance(by, sympy.Indexed):
            self._check_visible(body, lambda word: word == names.of(by.base) or self._may_move(word))
            return body.diff((by, count))
        name, free = names.of(by), sympy.Dummy(real=True)
        # To a study x, x(t) and an x with assumptions are one quantity, and its rate is another.
        quantities = [
            *body.atoms(sympy.Symbol),
            *(one for one in body.atoms(AppliedUndef) if all(map(names.is_time, one.args))),
            *(one for one in body.atoms(sympy.Derivative) if names.is_moving(one.expr)),
        ]
        same = {one: one for one in quantities if one.is_Derivative}
        same |= {one: free for one in [by, *quantities] if names.of(one) == name}
        body = body.xreplace(same)
        self._check_visible(body, lambda word: word == name or self._may_move(word))
        return self._at(body.diff((free, count)), {free: by})

    def _may_move(self, name: str) -> bool:
        names = self.names
        if name in ("t", *map(names.of, names.variables)) or name.endswith("'"):
            return True
        is_constant = name in STILL or name in map(names.of, names.constants)
        return not (is_constant or names.has_whole_state)

    def _check_visible(self, body: Any, matters: Callable[[str], bool]) -> None:
        """SymPy would take for a constant whatever it cannot see into."""
        if "H" in map(written, body.atoms(sympy.Symbol, AppliedUndef)) and self._is_energy("H"):
            raise ValueError(
                '`H` is only a name here; use the Hamiltonian\'s expression, or text such as "diff(H, t)"'
            )
        if hidden := self.defined_with(body, lambda word: matters(word) or self._is_energy(word)):
            raise ValueError(f"the definition `{hidden}` is text; write it with SymPy")

    def _is_energy(self, name: str) -> bool:
        return name == "H" and name not in self.names.numbers | self.names.functions

    def _at(self, expression: Any, point: dict[Any, Any]) -> Any:
        """With values for symbols. A derivative by one is taken first, since its value may be no name."""
        taken = {}
        for rate in expression.atoms(sympy.Derivative):
            bound = {one: sympy.Dummy(real=True) for one in rate.variables if one in point}
            if bound and not self.names.is_moving(rate.expr):
                values = [point[one] for one in bound]
                taken[rate] = sympy.Subs(rate.xreplace(point | bound), list(bound.values()), values)
        return expression.xreplace(point | taken)

    def inlined(self, expression: Any, kept: str | None = None) -> Any:
        """With the definitions that are SymPy's written out. Its derivatives must have been carried out."""

        def is_defined(one: Any) -> bool:
            is_name = isinstance(one, sympy.Symbol | AppliedUndef) and written(one) in self.definitions
            return (
                is_name
                and written(one) != kept
                and isinstance(self.definitions[written(one)][1], sympy.Basic)
            )

        for _ in self.definitions:
            if not expression.find(is_defined):
                break
            expression = expression.replace(is_defined, self._body)
        return expression

    def _body(self, call: Any) -> Any:
        name = written(call)
        if name in self.open:
            raise ValueError(f"the definition `{name}` uses itself; break the circle")
        arguments, body = self.definitions[name]
        self.open.add(name)
        body = self._differentiated(body)
        self.open.remove(name)
        given = dict(zip(arguments, call.args, strict=False))
        # A fresh index cannot capture one of the caller's.
        indices = {index for loop in body.atoms(sympy.Sum, sympy.Product) for index in loop.variables}
        body = body.xreplace({index: sympy.Dummy(index.name) for index in indices})
        atoms = body.atoms(sympy.Symbol, AppliedUndef)
        return self._at(body, {one: given[written(one)] for one in atoms if written(one) in given})

    def defined_with(self, expression: Any, matters: Callable[[str], bool]) -> str | None:
        """A definition in `expression` whose text leads to a name that `matters`."""
        for name in sorted(written(one) for one in expression.atoms(sympy.Symbol, AppliedUndef)):
            reached, called, waiting = set[str](), set[str](), [name]
            while waiting:
                arguments, body = self.definitions.get(waiting.pop(), ([], ""))
                if isinstance(body, sympy.Basic):
                    mentions = {self.names.of(one) for one in body.atoms(sympy.Symbol, AppliedUndef)}
                    mentions |= {
                        f"{self.names.of(one)}'" for one in body.atoms(AppliedUndef) if _is_in_rate(one, body)
                    }
                else:
                    mentions = set(WORD.findall(str(body)))
                    called |= set(CALL.findall(str(body))) - self.definitions.keys()
                waiting += mentions - reached - set(arguments)
                reached |= mentions - set(arguments)
            if any(map(matters, reached - called)):
                return name
        return None


def _real(expression: Any) -> Any:
    """Every quantity is real, which SymPy does not assume."""
    if not expression.has(sympy.re, sympy.im, sympy.conjugate):
        return expression
    if expression.has(sympy.I):
        raise ValueError(f"`{expression}` is complex; separate its parts with expand_complex")
    expression = expression.replace(sympy.im, lambda _: sympy.S.Zero)
    return expression.replace(sympy.re, sympy.Id).replace(sympy.conjugate, sympy.Id)


def _is_in_rate(quantity: Any, body: Any) -> bool:
    return any(rate.has(quantity) for rate in body.atoms(sympy.Derivative))


def _arguments(key: Any) -> list[str]:
    if isinstance(key, str):
        return WORD.findall(key)[1:]
    return [written(argument) for argument in key.args] if isinstance(key, AppliedUndef) else []
