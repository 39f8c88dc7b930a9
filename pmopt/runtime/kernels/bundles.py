"""Teaches numba to pass a named tuple of arrays by its address.

Left alone, it passes seven numbers for each array in each call, and compiling those takes most of its time.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import NativeValue, lower_getattr_generic, models, register_model, typeof_impl, unbox


class Bundle(types.Type):  # type: ignore[misc]
    def __init__(self, contents: Any) -> None:
        self.contents = contents
        super().__init__(f"Bundle({contents})")

    @property
    def mangling_args(self) -> tuple[str, tuple[Any, ...]]:
        return "Bundle", (self.contents,)


def register(kind: type[tuple[Any, ...]]) -> None:
    @typeof_impl.register(kind)  # type: ignore[untyped-decorator]
    def _type_of(value: tuple[Any, ...], context: Any) -> Bundle:
        return Bundle(types.NamedTuple([typeof_impl(field, context) for field in value], kind))


def mark_unchanging(module: Any, target: Any) -> None:
    """No kernel writes to a bundle itself. Knowing so, LLVM reads its fields once, outside the loops."""
    for function in module.functions:
        for argument in function.args:
            if hasattr(argument.type, "is_bundle"):
                argument.add_attribute("noalias")
                argument.attributes.dereferenceable = argument.type.pointee.get_abi_size(target)


@register_model(Bundle)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, bundle: Bundle) -> None:
        address = manager.lookup(bundle.contents).get_value_type().as_pointer()
        address.is_bundle = True
        super().__init__(manager, bundle, address)


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = Bundle

    def generic_resolve(self, bundle: Bundle, name: str) -> Any:
        return dict(zip(bundle.contents.fields, bundle.contents.types, strict=True)).get(name)


@lower_getattr_generic(Bundle)  # type: ignore[untyped-decorator]
def _field(context: Any, builder: Any, bundle: Bundle, address: Any, name: str) -> Any:
    return builder.load(cgutils.gep_inbounds(builder, address, 0, bundle.contents.fields.index(name)))


@unbox(Bundle)  # type: ignore[untyped-decorator]
def _unboxed(bundle: Bundle, value: Any, context: Any) -> Any:
    """It lies on the stack for as long as the call from Python lasts."""
    native = context.unbox(bundle.contents, value)
    address = cgutils.alloca_once_value(context.builder, native.value)
    return NativeValue(address, native.is_error, native.cleanup)
