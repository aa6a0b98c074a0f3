"""Carries out what a study's text cannot say: total derivatives, products, and sums of separate names."""

from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from .._velocities import WORD
from .names import Names, stem, written


class Calculus:
    def __init__(self, names: Names, definitions: dict[Any, Any]) -> None:
        self.names = names
        self.definitions = {stem(key): (_arguments(key), body) for key, body in definitions.items()}

    def expanded(self, expression: Any) -> Any:
        # Every quantity is real, which SymPy does not assume.
        if expression.has(sympy.re, sympy.im, sympy.conjugate):
            if expression.has(sympy.I):
                raise ValueError(f"`{expression}` is complex; separate its parts with expand_complex")
            expression = expression.replace(sympy.im, lambda _: sympy.S.Zero)
            expression = expression.replace(sympy.re, sympy.Id).replace(sympy.conjugate, sympy.Id)
        expression = expression.replace(lambda one: isinstance(one, sympy.Derivative), self._derivative)
        return self._unrolled(expression)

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
        body = self.inlined(rate.expr)
        moving = {*map(self.names.of, self.names.variables), "t"}
        if hidden := self.defined_with(body, moving):
            raise ValueError(f"`{rate}`: the definition `{hidden}` is text; write it with SymPy")
        if len(set(rate.variables)) == 1 and self.names.is_time(time := rate.variables[0]):
            still = {one for one in body.atoms(sympy.Symbol) if written(one) in self.names.variables}
            if any(written(entry) in self.names.variables for entry in body.atoms(sympy.Indexed)):
                raise ValueError(f"`{rate}`: an array's entry has no derivative in time; name its velocity")
            body = body.xreplace({one: sympy.Function(one.name)(time) for one in still})
        return body.diff(*rate.variable_count)

    def inlined(self, expression: Any) -> Any:
        """With the definitions that are SymPy's written out."""

        def is_defined(one: Any) -> bool:
            is_name = isinstance(one, sympy.Symbol | AppliedUndef) and written(one) in self.definitions
            return is_name and isinstance(self.definitions[written(one)][1], sympy.Basic)

        for _ in self.definitions:
            if not expression.find(is_defined):
                break
            expression = expression.replace(is_defined, self._body)
        return expression

    def _body(self, call: Any) -> Any:
        arguments, body = self.definitions[written(call)]
        given = dict(zip(arguments, call.args, strict=False))
        # A fresh index cannot capture one of the caller's.
        indices = {index for loop in body.atoms(sympy.Sum, sympy.Product) for index in loop.variables}
        body = body.xreplace({index: sympy.Dummy(index.name) for index in indices})
        atoms = body.atoms(sympy.Symbol, AppliedUndef)
        return body.xreplace({one: given[written(one)] for one in atoms if written(one) in given})

    def defined_with(self, expression: Any, words: set[str]) -> str | None:
        """A definition in `expression` whose text leads to one of the `words`."""
        for name in sorted(written(one) for one in expression.atoms(sympy.Symbol, AppliedUndef)):
            reached, waiting = set[str](), [name]
            while waiting:
                arguments, body = self.definitions.get(waiting.pop(), ([], ""))
                if isinstance(body, sympy.Basic):
                    mentions = {self.names.of(one) for one in body.atoms(sympy.Symbol, AppliedUndef)}
                    mentions |= {
                        f"{self.names.of(one)}'" for one in body.atoms(AppliedUndef) if _is_in_rate(one, body)
                    }
                else:
                    mentions = set(WORD.findall(str(body)))
                waiting += mentions - reached - set(arguments)
                reached |= mentions - set(arguments)
            if reached & words:
                return name
        return None


def _is_in_rate(quantity: Any, body: Any) -> bool:
    return any(rate.has(quantity) for rate in body.atoms(sympy.Derivative))


def _arguments(key: Any) -> list[str]:
    if isinstance(key, str):
        return WORD.findall(key)[1:]
    return [written(argument) for argument in key.args] if isinstance(key, AppliedUndef) else []
