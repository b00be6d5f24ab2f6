"""Components whose numbers live in a world's columns."""

from __future__ import annotations

import inspect
import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar, Protocol, Self, dataclass_transform

from polhode.engine import checks
from polhode.engine.algebra.elements import Bivector, Vector
from polhode.engine.algebra.matrix import Matrix
from polhode.engine.algebra.rotor import Rotor
from polhode.engine.columns.schema import REQUIRED, Column, Schema, column, declared

_SLOTS = ("_entity", "_home")
_FIELD_TYPES = (float, int, bool, Vector, Bivector, Rotor, Matrix)


class Watched:
    """A component that the physics reads, so the world must notice it come and go."""

    __slots__ = ()


class Home(Protocol):
    """Where the values of a body's components are."""

    def read(self, entity: int, column: Column) -> Any: ...

    def change(self, entity: int, column: Column, value: Any) -> None: ...


@dataclass_transform(eq_default=False, field_specifiers=(column,))
class Component(Watched):
    """Data on a body that laws and rules can use. Annotate its fields as you would a dataclass's: each a float,
    an int, a bool, a Vector, a Bivector, a Rotor, or a Matrix with the shape of its default. They are in the digest,
    and in snapshots.

    It holds its own values until it is on a body; from then on it is a view of that body's columns.

    >>> class Compass(Component):
    ...     strength: float = 0.01
    ...     north: Vector = Vector(0, 1, 0)
    >>> Compass(strength=2)
    Compass(strength=2.0, north=Vector(0.0, 1.0, 0.0))
    """

    __slots__ = _SLOTS  # by a name, or type checkers would refuse to set any field
    _schema: ClassVar[Schema]
    _needs_attitude: ClassVar[bool] = False  # so a Particle cannot have it
    if TYPE_CHECKING:
        _home: Any = column(init=False)  # a Home, or a dict of values by name
        _entity: int = column(init=False)

    def __init_subclass__(cls, *, within: Column | None = None, holds: tuple[str, ...] = (), **options: Any) -> None:
        """Ours may live `within` the block of a flag that marks them. They keep the columns in `holds` unseen."""
        super().__init_subclass__(**options)
        inherited = getattr(cls, "_schema", None)
        if inherited and inherited.fields:  # a variant of its base, with the same columns
            if not is_built_in(inherited.owner):
                _check_variant(cls, inherited)
            return
        cls._schema = _schema_for(cls) if within is None else _part_of(cls, within, holds)
        for each in cls._schema.fields:
            if each.init and each.name not in holds:
                setattr(cls, each.name, _Field(each, many=not is_built_in(cls)))
            elif isinstance(vars(cls).get(each.name), Column):
                delattr(cls, each.name)
        if "__init__" not in vars(cls):
            cls.__init__ = _initialiser(cls)  # type: ignore[method-assign]
        if not is_built_in(cls) and "__setattr__" not in vars(cls):
            cls.__setattr__ = _set_field  # type: ignore[assignment,method-assign]

    def __new__(cls, *values: Any, **named: Any) -> Self:
        if cls is Component:
            raise checks.WrongKindError("Component is a base class: derive one from it, and give that fields.")
        return cls._view({}, 0)

    def __init__(self, **values: Any) -> None:
        for name, value in values.items():
            setattr(self, name, value)

    @classmethod
    def _view(cls, home: Home | dict[str, Any], entity: int) -> Self:
        view = object.__new__(cls)
        _set_home(view, home)
        _set_entity(view, entity)
        return view

    def _read(self, column: Column) -> Any:
        """A value; or None for one that was never set, and stands for zeros."""
        home = self._home
        if type(home) is not dict:
            return home.read(self._entity, column)
        return home.get(column.name, None if column.default is REQUIRED else column.default)

    def _write(self, column: Column, value: Any) -> None:
        if type(self._home) is dict:
            self._home[column.name] = value
        else:
            self._home.change(self._entity, column, value)

    def _values(self) -> dict[str, Any]:
        return {each.name: self._read(each) for each in self._schema.fields}

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy or a pickle holds the values, and is on no body."""
        return self._view, (self._values(), 0), getattr(self, "__dict__", None) or None

    def __repr__(self) -> str:
        shown = (f"{each.name}={self._read(each)!r}" for each in shown_fields(self._schema))
        return f"{type(self).__name__}({', '.join(shown)})"


_set_home, _set_entity = vars(Component)["_home"].__set__, vars(Component)["_entity"].__set__


def is_built_in(kind: type) -> bool:
    return kind.__module__.startswith("polhode.engine.")


class _Field:
    """A checked attribute. Until it is on a body, a field with `many` may hold a batch, for `spawn_many`."""

    def __init__(self, column: Column, *, many: bool) -> None:
        self._column, self._many = column, many

    def __get__(self, component: Component | None, owner: type) -> Any:
        return self if component is None else component._read(self._column)

    def __set__(self, component: Component, value: Any) -> None:
        column, many = self._column, self._many and type(component._home) is dict
        if value is self:  # what @dataclass takes for the default
            value = None if column.default is REQUIRED else column.default
        component._write(column, column.checked(f"{type(component).__name__} {column.name}", value, many=many))


def column_of(field: object) -> Column | None:
    """That of a field of a component's class, such as `Torque.body`, if it holds numbers."""
    return field._column if isinstance(field, _Field) and field._column.is_numeric else None


def _schema_for(kind: type) -> Schema:
    columns = declared(kind)
    for k, each in enumerate(columns):
        label = f"{kind.__name__}.{each.name}"
        if not is_built_in(kind) and (each.kind not in _FIELD_TYPES or each.name.startswith("_")):
            raise checks.WrongKindError(
                f"{label} is annotated {getattr(each.kind, '__name__', each.kind)}, but a Component's fields are "
                "float, int, bool, Vector, Bivector, Rotor or Matrix, and none starts with _. Keep other data in a "
                "dataclass."
            )
        if each.kind is Matrix:
            if each.default is REQUIRED:
                raise ValueError(f"{label} needs a default to give its shape, such as Matrix.zeros(3, 3).")
            shape = Matrix(each.default).shape
            each = replace(each, shape=shape, size=math.prod(shape))
        if each.default is not REQUIRED and each.init:
            columns[k] = replace(each, default=each.checked(f"The default of {label}", each.default))
    bare = [name for name, value in vars(kind).items() if isinstance(value, _FIELD_TYPES) and name[0].islower()]
    if bare := [name for name in bare if name not in inspect.get_annotations(kind)]:
        raise ValueError(f"{kind.__name__}.{bare[0]} needs an annotation: its type for a field, or else ClassVar.")
    schema = Schema(kind, [*columns, Column(role="flag", name="(present)", kind=bool)])
    schema.present = schema["(present)"]
    return schema


def _part_of(kind: type, flag: Column, holds: tuple[str, ...]) -> Schema:
    schema = Schema(kind, base=flag.block)
    schema.columns = {name: flag.block[name] for name in (*(each.name for each in declared(kind)), *holds)}
    schema.present = flag
    return schema


def shown_fields(kind: Schema) -> list[Column]:
    """The columns that are attributes of a component."""
    return [each for each in kind.fields if isinstance(vars(kind.owner).get(each.name), _Field)]


def _check_variant(kind: type, base: Schema) -> None:
    if changed := [each.name for each in declared(kind)] + [name for name in vars(kind) if name in base.columns]:
        raise ValueError(
            f"{kind.__name__} shares the columns of {base.name}, so it cannot declare {changed[0]}. "
            "Derive it from Component instead: a body may have both."
        )


def _signature_for(schema: Schema) -> inspect.Signature:
    parameters, keyword, optional = [], False, False
    for each in shown_fields(schema):
        keyword |= each.keyword or (optional and each.default is REQUIRED)
        optional |= each.default is not REQUIRED
        how = inspect.Parameter.KEYWORD_ONLY if keyword else inspect.Parameter.POSITIONAL_OR_KEYWORD
        default = inspect.Parameter.empty if each.default is REQUIRED else each.default
        parameters.append(inspect.Parameter(each.name, how, default=default, annotation=each.kind))
    return inspect.Signature(parameters)


def _initialiser(kind: type[Component]) -> Any:
    signature = _signature_for(kind._schema)

    def initialise(self: Component, /, *values: Any, **named: Any) -> None:
        try:
            given = signature.bind(*values, **named).arguments
        except TypeError as error:
            raise checks.WrongKindError(f"{kind.__name__}({', '.join(signature.parameters)}): {error}.") from None
        Component.__init__(self, **given)
        if hasattr(self, "__post_init__"):
            self.__post_init__()

    own = inspect.Parameter("self", inspect.Parameter.POSITIONAL_ONLY)
    vars(initialise)["__signature__"] = signature.replace(parameters=[own, *signature.parameters.values()])
    return initialise


def _set_field(component: Component, name: str, value: Any) -> None:
    """A misspelt field would be kept where no law, digest or snapshot sees it."""
    if not hasattr(type(component), name):
        fields = ", ".join(each.name for each in component._schema.fields) or "none"
        raise AttributeError(f"{type(component).__name__} has no field {name}. It has: {fields}.")
    object.__setattr__(component, name, value)
