"""numba's pipeline without its repeated work.

Left alone, it optimises each helper and makes machine code of it, and does so again within every
caller. Here a helper is only tidied, and the whole kernel is optimised once.
"""

from typing import Any

from llvmlite import binding as llvm
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.typed_passes import NativeLowering

from pmopt.runtime.kernels.bundles import mark_unchanging
from pmopt.runtime.kernels.indexing import QuickLowering, RememberingTypes

# They serve closures, generators, literals and branches on types, which no kernel has.
IDLE_PASSES = {
    "inline_closure_likes",
    "make_function_op_code_to_jit_function",
    "inline_inlinables",
    "find_literally",
    "literal_unroll",
    "LiteralPropagation",
    "inline_overloads",
    "dead_branch_prune",
    "rewrite_semantic_constants",
}


class _Library(JITCodeLibrary):  # type: ignore[misc]
    def add_ir_module(self, module: Any) -> None:
        mark_unchanging(module, self._codegen.target_data)
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        """Just enough to keep variables in registers, which makes the code quick to copy."""
        module.data_layout = str(self._codegen.target_data)
        passes = llvm.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_dead_code_elimination_pass()
        passes.add_simplify_cfg_pass()
        passes.run(module, self._builder(0))

    def _builder(self, level: int) -> Any:
        tuning = llvm.create_pipeline_tuning_options(level)
        tuning.loop_unrolling = tuning.loop_interleaving = tuning.loop_vectorization = level > 1
        return llvm.create_pass_builder(self._codegen._tm, tuning)


def _relink(module: Any, old: Any, new: Any) -> None:
    for function in module.functions:
        if not function.is_declaration and function.linkage in old:
            function.linkage = new


class _HelperLibrary(_Library):
    def _optimize_final_module(self) -> None:
        """Callers get a copy to link in. Of the library's own, no machine code is made."""
        shared = (llvm.Linkage.external, llvm.Linkage.linkonce_odr)
        self._shared_module = self._final_module.clone()
        _relink(self._shared_module, shared, llvm.Linkage.linkonce_odr)
        _relink(self._final_module, shared, llvm.Linkage.available_externally)


class _KernelLibrary(_Library):
    level = 3

    def _optimize_final_module(self) -> None:
        _relink(self._final_module, [llvm.Linkage.linkonce_odr], llvm.Linkage.internal)
        builder = self._builder(self.level)
        builder.getModulePassManager().run(self._final_module, builder)


class _LargeKernelLibrary(_KernelLibrary):
    """Its loops are full of branches, and run no faster for more optimising."""

    level = 1


class KernelPipeline(Compiler):  # type: ignore[misc]
    library_class: type[_Library] = _KernelLibrary

    def define_pipelines(self) -> list[Any]:
        (passes,) = super().define_pipelines()
        passes.passes = [
            (QuickLowering if step is NativeLowering else step, text)
            for step, text in passes.passes
            if step.name() not in IDLE_PASSES
        ]
        passes.finalize()
        return [passes]

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self.library_class(self.state.targetctx.codegen(), function.__qualname__)
        self.state.typingctx = RememberingTypes(self.state.typingctx)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class LargeKernelPipeline(KernelPipeline):
    library_class = _LargeKernelLibrary


class HelperPipeline(KernelPipeline):
    library_class = _HelperLibrary
