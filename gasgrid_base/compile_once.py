"""Machine code is made only for what Python calls.

numba would optimise every function, make machine code for it and wrap it for Python, and then do the first two again
inside each of its callers. Here a function that compiled code calls is only translated, and linked into that code.
This uses numba's private parts, as `compile_cache` does.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

from llvmlite.binding import Linkage
from numba.core import codegen, compiler, compiler_machinery, ir, registry, typed_passes, types

from gasgrid_base.compile_cache import cache_by_source

_OPTIONS = {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": True}
_REPACKING = ("build_tuple", "exhaust_iter", "getiter")


class _Unoptimised(codegen.JITCodeLibrary):  # type: ignore[misc]
    """Code that is only ever linked into other code."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True


class _Whole(codegen.JITCodeLibrary):  # type: ignore[misc]
    """What Python calls, with all that it calls. No other code sees those, so their unused arguments can go."""

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr and not function.name.startswith("NRT_"):
                function.linkage = Linkage.internal
        super()._optimize_final_module()


def _is_view(value: Any, result: Any, typemap: Any) -> bool:
    """Whether this value is certainly memory that the function had already."""
    if not isinstance(value, ir.Expr):
        return isinstance(value, ir.Arg | ir.Var)
    if value.op in _REPACKING:
        return True
    if value.op not in ("getattr", "getitem", "static_getitem"):
        return False
    if isinstance(typemap[value.value.name], types.BaseTuple) or isinstance(result, types.BoundFunction):
        return True
    index = value.index if value.op == "getitem" else getattr(value, "index_var", None)
    return index is not None and isinstance(typemap[index.name], types.Integer | types.SliceType)


def _only_borrows(state: Any) -> bool:
    """Whether every array in the function is its caller's, who keeps it alive, and none is returned."""

    def is_counted(kind: Any) -> bool:
        return bool(state.targetctx.data_model_manager[kind].contains_nrt_meminfo())

    for statement in (each for block in state.func_ir.blocks.values() for each in block.body):
        if isinstance(statement, ir.Assign):
            result = state.typemap[statement.target.name]
            if is_counted(result) and not _is_view(statement.value, result, state.typemap):
                return False
        # To assign one array to another, numba may make a copy.
        elif isinstance(statement, ir.SetItem | ir.StaticSetItem) and is_counted(state.typemap[statement.value.name]):
            return False
    return not is_counted(state.return_type)


@compiler_machinery.register_pass(mutates_CFG=False, analysis_only=True)
class _SkipCounting(compiler_machinery.AnalysisPass):  # type: ignore[misc]
    """Counting references to a tuple of arrays costs more than most functions do, and threads contend for counts."""

    _name = "gasgrid_skip_counting"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        if _only_borrows(state):
            state.targetctx = state.targetctx.subtarget(enable_nrt=False)
        return False


class _Compiler(compiler.Compiler):  # type: ignore[misc]
    library_class: Any = _Whole

    def define_pipelines(self) -> Any:
        state = self.state
        state.library = self.library_class(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        return super().define_pipelines()


class _Translator(_Compiler):
    library_class = _Unoptimised

    def define_pipelines(self) -> Any:
        self.state.flags.no_compile = self.state.flags.no_cpython_wrapper = True
        [pipeline] = super().define_pipelines()
        pipeline.add_pass_after(_SkipCounting, typed_passes.AnnotateTypes)
        pipeline.finalize()
        return [pipeline]

    def compile_extra(self, function: Any) -> Any:
        """With no machine code to know the result by, a token stands for it."""
        result = super().compile_extra(function)._replace(entry_point=object())
        result.target_context.insert_user_function(result.entry_point, result.fndesc, [result.library])
        return result


class _Callee(registry.CPUDispatcher):  # type: ignore[misc]
    def compile(self, signature: Any) -> Any:
        """Once for a type, where numba would compile anew for each constant that is passed."""
        return super().compile(tuple(types.unliteral(kind) for kind in signature))

    def add_overload(self, result: Any) -> None:
        self.overloads[tuple(result.signature.args)] = result


class Kernel(registry.CPUDispatcher):  # type: ignore[misc]
    """What `numba.njit` makes, but compiled code that calls it is handed the translation."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function, targetoptions=_OPTIONS | {"nogil": True}, pipeline_class=_Compiler)

    def compile(self, signature: Any) -> Any:
        """Most functions are never called from Python, so the cache is not looked for until one is."""
        if not self.overloads:
            cache_by_source(self)
        return super().compile(signature)

    @cached_property
    def _callee(self) -> _Callee:
        return _Callee(self.py_func, targetoptions=dict(_OPTIONS), pipeline_class=_Translator)

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self._callee)
