"""SymPy's expressions as a study's text."""

from typing import Any

import sympy
from sympy.core.function import AppliedUndef
from sympy.printing.str import StrPrinter

from .._velocities import WORD
from .names import Names, written

# By SymPy's name and number of arguments. Any other function keeps its name, or is unknown to the study.
FUNCTIONS = {
    ("Mod", 2): "mod({0}, {1})",
    ("ceiling", 1): "(-floor(-({0})))",
    ("frac", 1): "mod({0}, 1)",
    ("Heaviside", 2): "if({0} > 0, 1, if({0} < 0, 0, {1}))",
    ("KroneckerDelta", 2): "if({0} == {1}, 1, 0)",
    ("cot", 1): "(1/tan({0}))",
    ("csc", 1): "(1/sin({0}))",
    ("coth", 1): "(1/tanh({0}))",
    ("csch", 1): "(1/sinh({0}))",
    ("acot", 1): "if({0} < 0, -atan2(1, -({0})), atan2(1, {0}))",
    ("asec", 1): "acos(1/({0}))",
    ("acsc", 1): "asin(1/({0}))",
    ("acoth", 1): "atanh(1/({0}))",
    ("asech", 1): "acosh(1/({0}))",
    ("acsch", 1): "asinh(1/({0}))",
    ("sinc", 1): "if({0} == 0, 1, sin({0})/({0}))",
    ("Cbrt", 1): "cbrt({0})",
    ("log2", 1): "(log({0})/log(2))",
    ("exp2", 1): "(2^({0}))",
    ("elliptic_k", 1): "ellipk({0})",
    ("elliptic_e", 1): "ellipe({0})",
    ("factorial", 1): "gamma(({0}) + 1)",
    ("loggamma", 1): "log(gamma({0}))",
    ("beta", 2): "(gamma({0})*gamma({1})/gamma(({0}) + ({1})))",
    ("lowergamma", 2): "(gamma({0})*gammainc({0}, {1}))",
    ("uppergamma", 2): "(gamma({0})*(1 - gammainc({0}, {1})))",
}
# A constant without a value would be refused, even in a branch that no trajectory takes.
NO_VALUE = "sqrt(-1 - t^2)"


class Printer(StrPrinter):  # type: ignore[misc]
    # Or some classes would print themselves.
    printmethod = None

    def __init__(self, names: Names) -> None:
        super().__init__()
        self.names = names
        self.literals: set[Any] = set()
        self.words: set[str] = set()
        """The study's own functions that the text calls."""
        self.definitions: dict[str, str] = {}
        """Those that the text needs besides the user's."""

    def literal(self, text: str) -> Any:
        """A symbol that is printed as this text."""
        symbol = sympy.Symbol(f"({text})")
        self.literals.add(symbol)
        return symbol

    def text(self, expression: Any) -> str:
        # SymPy would print 15 digits, and names for its constants.
        numbers = {sympy.E, *expression.atoms(sympy.Float, sympy.NumberSymbol)} - {sympy.pi}
        return str(
            self.doprint(expression.xreplace({one: self.literal(repr(float(one))) for one in numbers}))
        )

    def _call(self, form: str, *arguments: Any) -> str:
        self.words.update(WORD.findall(form))
        return form.format(*map(self._print, arguments))

    def _variadic(self, name: str, arguments: Any) -> str:
        return self._call(f"{name}({', '.join(['{}'] * len(arguments))})", *arguments)

    def _print_Symbol(self, symbol: Any) -> str:
        if symbol in self.literals:
            return str(symbol.name)
        name = self.names.of(symbol)
        # Text takes an unknown E^x for exp(x), which would hide a missing parameter.
        return "(1*E)" if name == "E" and written(symbol) not in self.names.numbers else name

    _print_Dummy = _print_Idx = _print_IndexedBase = _print_Symbol

    def _print_Function(self, call: Any) -> str:
        if isinstance(call, AppliedUndef):
            name = self.names.of(call)
            return name if self.names.is_moving(call) else f"{name}({self.stringify(call.args, ', ')})"
        form = FUNCTIONS.get((type(call).__name__, len(call.args)))
        return self._call(form, *call.args) if form else self._variadic(type(call).__name__, call.args)

    _print_Heaviside = _print_Function

    def _print_MinMaxBase(self, call: Any) -> str:
        return self._variadic(type(call).__name__.lower(), sympy.Tuple(*sympy.ordered(call.args)))

    def _print_Piecewise(self, pieces: Any) -> str:
        self.words.add("if")
        text = NO_VALUE
        for value, condition in reversed(pieces.args):
            branch = NO_VALUE if value is sympy.nan else self._print(value)
            text = branch if condition is sympy.true else f"if({self._print(condition)}, {branch}, {text})"
        return text

    def _print_Relational(self, relation: Any) -> str:
        return f"{self._print(relation.lhs)} {relation.rel_op} {self._print(relation.rhs)}"

    def _print_BooleanFunction(self, condition: Any) -> str:
        if isinstance(condition, sympy.Not):
            return f"not ({self._print(condition.args[0])})"
        if not isinstance(condition, sympy.And | sympy.Or):
            return str(self._print(condition.to_nnf()))
        joint = f" {type(condition).__name__.lower()} "
        return joint.join(f"({self._print(one)})" for one in condition.args)

    _print_And = _print_Or = _print_Not = _print_Xor = _print_Implies = _print_BooleanFunction

    def _print_BooleanAtom(self, truth: Any) -> str:
        return "0 < 1" if truth else "1 < 0"

    _print_BooleanTrue = _print_BooleanFalse = _print_BooleanAtom

    def _print_Indexed(self, entry: Any) -> str:
        if written(entry) in self.names.entrywise:
            return self.names.of(entry)
        if 0 in entry.indices:
            raise ValueError(_from_one(entry))
        return f"{self.names.of(entry.base)}[{self.stringify(entry.indices, ', ')}]"

    def _print_Sum(self, total: Any) -> str:
        for entry in total.function.atoms(sympy.Indexed) if not total.has(sympy.Piecewise) else ():
            if any(index in entry.indices and first == 0 for index, first, _ in total.limits):
                raise ValueError(_from_one(entry))
        # SymPy has the innermost range first.
        ranges = [number for limits in reversed(total.limits) for number in limits]
        return self._call("sum({}" + ", {} = {}..{}" * len(total.limits) + ")", total.function, *ranges)

    def _print_Derivative(self, rate: Any) -> str:
        if self.names.is_moving(rate.expr):
            return self.names.of(rate)
        return self._variadic("diff", [rate.expr, *rate.variables])

    def _print_Subs(self, taken: Any) -> str:
        """A derivative at a point, as the chain rule leaves it."""
        # Its other symbols may be a sum's indices or a definition's arguments, which another does not see.
        others = sorted(taken.expr.free_symbols - set(taken.variables), key=written)
        others = [one for one in others if one.is_Symbol and one not in self.literals]
        fixed = {*map(written, taken.expr.atoms(sympy.Indexed)), *self.names.sizes}
        others = [one for one in others if written(one) not in fixed and not written(one).endswith("'")]
        body = self._print(taken.expr)
        name = f"derivative_{len(self.definitions) + 1}"
        self.definitions[f"{name}({self.stringify([*taken.variables, *others], ', ')})"] = body
        return f"{name}({self.stringify([*taken.point, *others], ', ')})"

    def _refuse(self, number: Any) -> str:
        raise ValueError(f"`{number}` is no finite real number; use real variables, and finite sums")

    _print_ImaginaryUnit = _print_Infinity = _print_NegativeInfinity = _print_ComplexInfinity = _refuse
    _print_NaN = _refuse

    def _print_Integral(self, unevaluated: Any) -> str:
        raise ValueError(f"`{unevaluated}` must be evaluated first; try doit(), or a table of its values")

    _print_Limit = _print_Order = _print_Integral

    def _print_MatrixExpr(self, matrix: Any) -> str:
        raise ValueError(
            "a symbolic matrix has no place in a study; use an IndexedBase, or a Matrix of symbols"
        )

    _print_MatrixElement = _print_MatrixSymbol = _print_MatrixExpr


def _from_one(entry: Any) -> str:
    return (
        f"`{entry}` reaches the index 0, but arrays count from 1; "
        f"shift the indices, or declare each entry, as in [{entry.base}[0], {entry.base}[1]]"
    )
