"""The name that each of SymPy's symbols has in a study's text."""

import re
from collections.abc import Iterable
from typing import Any

import sympy
from sympy.core.function import AppliedUndef, UndefinedFunction

from .._plain import leaves, part

# As in src/model/scope.rs, where the list is closed.
RESERVED = frozenset(
    re.findall(r"\w+", "t pi π sqrt exp log ln sin cos tan asin acos atan atan2 sinh cosh tanh abs Abs")
) | {"arcsin", "arccos", "arctan"}
NAMED = (sympy.Symbol, sympy.Idx, sympy.IndexedBase, AppliedUndef, UndefinedFunction)
FONTS = r"\\(math[a-z]+|text[a-z]*|rm|bm|boldsymbol|operatorname|left|right)\b"
ACCENTS = r"\\(d+ot|hat|bar|tilde|vec)\s*(\{[^{}]*\}|\\?\w+)"


def cleaned(name: str) -> str:
    r"""A name that an expression can hold: `\omega_{0}` is `omega_0`, and `\dot{x}` is `x_dot`."""
    stem = name.rstrip("'")
    word = stem if stem.isidentifier() else re.sub(ACCENTS, r"\2_\1", re.sub(FONTS, "", stem))
    word = word.replace("\u0307", "_dot").replace("*", "star")
    parts = "".join(c if c.isalpha() or c in "_0123456789₀₁₂₃₄₅₆₇₈₉" else " " for c in word)
    if " " in parts:
        parts = "_".join(parts.replace("_", " ").split())
    return (parts if parts[:1].isalpha() or parts[:1] == "_" else f"_{parts}") + name[len(stem) :]


def written(symbol: Any) -> str:
    """The name as its user gave it. Symbols that differ only in their assumptions are one."""
    if isinstance(symbol, sympy.Dummy):
        return f"{symbol.name}#{symbol.dummy_index}"
    if isinstance(symbol, sympy.Indexed | sympy.Derivative):
        return written(symbol.args[0])
    return str(symbol.name if isinstance(symbol, NAMED) else symbol)


def stem(key: Any) -> str:
    """The name that a key declares, without its shape or its arguments."""
    return re.split(r"[\[(]", key)[0].strip() if isinstance(key, str) else written(key)


def listed(model: dict[str, Any], *keys: str) -> list[Any]:
    return [entry for key in keys if isinstance(model.get(key), list) for entry in model[key]]


class Names:
    """Symbols with different names stay different, and none hides one of the `words`."""

    def __init__(self, study: dict[str, Any], words: Iterable[str]) -> None:
        model = part(study, "model")
        state = listed(model, "coordinates", "momenta", "velocities", "variables")
        definitions = list(part(model, "definitions"))
        calls = [key for key in definitions if isinstance(key, AppliedUndef) or "(" in str(key)]
        numbers = [*state, *part(model, "parameters"), *(key for key in definitions if key not in calls)]
        self.variables = {stem(entry) for entry in state}
        self.functions = {stem(key) for key in [*calls, *part(model, "tables")]}
        self.entrywise = {stem(key) for key in numbers if isinstance(key, sympy.Indexed)}
        """The arrays whose entries are declared one by one, each as a number."""
        self.sizes = {stem(key): size for key, size in part(model, "sizes").items()}
        self.constants = {
            *map(stem, [*part(model, "parameters"), *definitions]),
            *self.sizes,
            *self.functions,
        }
        """The names that change in time only through what their definitions hold."""
        self.has_whole_state = bool(state) and model.get("lagrangian") is None
        """A built-in model, a chain and a Lagrangian have variables that the study does not list."""
        others = [*part(study, "ensemble", "values"), *part(study, "measure", "along")]
        self.numbers = {*map(stem, numbers + others), *self.sizes}
        symbols = {
            atom for leaf in leaves(study) if isinstance(leaf, sympy.Basic) for atom in leaf.atoms(*NAMED[:4])
        }
        self.time = self._time(symbols, model.get("time"))
        self.table = {self.time: "t"}
        self.taken = {"t", *(RESERVED | set(words)) & (self.numbers | self.functions)}
        # Names that need no cleaning go first, and so stay as they are.
        for name in sorted(map(written, symbols), key=lambda name: (cleaned(name) != name, name)):
            self._assign(name)
        # A variable has no primes, so a rate that is one of them is written with a dot.
        for rate in (entry for entry in state if isinstance(entry, sympy.Derivative)):
            name = self.of(rate)
            self.table[name] = self.of(rate.expr) + "_" + "d" * len(rate.variables) + "ot"

    def _time(self, symbols: set[Any], given: Any) -> str:
        moving = [one for one in symbols if isinstance(one, AppliedUndef) and one.name in self.variables]
        times = {written(argument) for one in moving for argument in one.args if argument.is_Symbol}
        times |= set() if given is None else {written(given)}
        if len(times) > 1:
            raise ValueError(f"model: the variables depend on {sorted(times)}; use one symbol for the time")
        return times.pop() if times else "t" if "t" not in self.numbers else ""

    def _assign(self, name: str) -> str:
        if name not in self.table:
            word = cleaned(name.partition("#")[0])
            while word in self.taken or word != name and word in RESERVED - {"pi"}:
                word += "_"
            self.table[name] = word
            self.taken.add(word)
        return self.table[name]

    def is_time(self, symbol: Any) -> bool:
        return isinstance(symbol, sympy.Symbol) and written(symbol) == self.time

    def is_moving(self, call: Any) -> bool:
        """Whether this is a quantity such as θ(t), and not the call of a function."""
        if not isinstance(call, AppliedUndef) or call.name in self.functions:
            return False
        is_of_time = len(call.args) == 1 and self.is_time(call.args[0])
        if call.name in self.numbers and not is_of_time:
            raise ValueError(f"`{call}`: `{call.name}` is known only at the present time; write it as before")
        return is_of_time and (call.name in self.numbers or call.name not in RESERVED | {"start"})

    def of(self, key: Any) -> str:
        """The name of a symbol, a moving quantity, a derivative of one, or an array's entry."""
        if isinstance(key, sympy.Derivative) and all(map(self.is_time, key.variables)):
            name, order = self.of(key.expr), len(key.variables)
            known = max(
                (count for count in range(1, order + 1) if name + "'" * count in self.table), default=0
            )
            return (self.table[name + "'" * known] if known else name) + "'" * (order - known)
        if isinstance(key, sympy.Indexed) and all(index.is_Integer for index in key.indices):
            return self.of(key.base) + "_".join(map(str, key.indices))
        if isinstance(key, NAMED):
            return self._assign(written(key))
        if isinstance(key, sympy.Basic):
            raise ValueError(f"`{key}` stands where a name must; use a symbol")
        return self.table.get(key, key) if isinstance(key, str) and key != self.time else str(key)
