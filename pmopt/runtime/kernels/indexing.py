"""Quick typing and lowering of the subscripts that make up most of a kernel.

For each one, numba would try every kind of container that it knows, and then copy the array's record.
"""

from typing import Any

from numba import types
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering

_signatures: dict[tuple[Any, ...], Any] = {}


class RememberingTypes:
    """A typing context that works out each signature only once."""

    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, arguments: Any, keywords: Any) -> Any:
        if keywords or not isinstance(function, types.Function):
            return self._context.resolve_function_type(function, arguments, keywords)
        key = function, tuple(arguments)
        if key not in _signatures:
            _signatures[key] = self._context.resolve_function_type(function, arguments, keywords)
        return _signatures[key]

    def resolve_setitem(self, *kinds: Any) -> Any:
        if kinds not in _signatures:
            _signatures[kinds] = self._context.resolve_setitem(*kinds)
        return _signatures[kinds]


class _Lower(Lower):  # type: ignore[misc]
    def lower_getitem(self, wanted: Any, expression: Any, array: Any, index: Any, signature: Any) -> Any:
        if (address := self._address(array, index)) is None:
            return super().lower_getitem(wanted, expression, array, index, signature)
        held = self.typeof(array.name).dtype
        return self.context.cast(
            self.builder, self.context.unpack_value(self.builder, held, address), held, wanted
        )

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        if (address := self._address(array, index)) is None:
            return super().lower_setitem(array, index, value, signature)
        held = self.typeof(array.name).dtype
        return self.context.pack_value(self.builder, held, self._cast_var(value, held), address)

    def _address(self, array: Any, index: Any) -> Any:
        """Of one element of a contiguous array, or None for any other subscript."""
        kind, index_kind, builder = self.typeof(array.name), self.typeof(index.name), self.builder
        is_tuple = isinstance(index_kind, types.BaseTuple)
        kinds = list(index_kind) if is_tuple else [index_kind]
        if (
            not isinstance(kind, types.Array)
            or (kind.layout, kind.ndim) != ("C", len(kinds))
            or not kind.aligned
        ):
            return None
        if not all(isinstance(each, types.Integer) and each.signed for each in kinds):
            return None
        model = self.context.data_model_manager[kind]
        record, given, offset = self.loadvar(array.name), self.loadvar(index.name), None
        for axis, each in enumerate(kinds):
            length = builder.extract_value(record, [model.get_field_position("shape"), axis])
            place = self.context.cast(
                builder, builder.extract_value(given, axis) if is_tuple else given, each, types.intp
            )
            place = builder.select(
                builder.icmp_signed("<", place, place.type(0)), builder.add(place, length), place
            )
            offset = place if offset is None else builder.add(builder.mul(offset, length), place)
        return builder.gep(builder.extract_value(record, model.get_field_position("data")), [offset])


@register_pass(mutates_CFG=True, analysis_only=False)
class QuickLowering(NativeLowering):  # type: ignore[misc]
    _name = "pmopt_lowering"
    lowering_class = _Lower
