"""Compiling a kernel and all that it calls as one program.

Left alone, numba optimises and emits each function with everything below it, so a kernel five calls deep is
optimised and emitted six times. Here a function's *body* is only translated for LLVM. When Python calls a
kernel, its *entry* links the bodies that it reaches, and optimises and emits them once.
Only entries are cached.

All of it happens in subclasses that only our kernels use. They rest on numba's internals, so `jit` uses
this module only where `internals` finds no obstacle. List there whatever else it comes to rest on.
"""

import inspect
from collections.abc import Callable
from functools import cache
from typing import Any

from llvmlite import binding as llvm
from numba import _dynfunc, types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher

from netdesign.engines.compiling.inference import Flags, Remembering
from netdesign.engines.compiling.interpreting import instead_of_compiling
from netdesign.engines.compiling.references import by_reference
from netdesign.models.memory import collector_paused

NEEDLESS = "InlineClosureLikes", "NopythonRewrites"

LARGE = 40
"""Basic blocks from which a body, with those that it must inline, stays a function of its own.

LLVM would inline any function that has one caller, and its time grows faster than a function's size.
"""


@cache
def _can_forbid_inlining() -> bool:
    """Older llvmlite puts a function's attribute on its result, which LLVM rejects."""
    module = llvm.parse_assembly("define i32 @probe() { ret i32 0 }")
    module.get_function("probe").add_function_attribute("noinline")
    try:
        module.verify()
    except RuntimeError:
        return False
    return True


class _BodyLibrary(JITCodeLibrary):  # type: ignore[misc]
    """Code for other libraries to link. It never reaches the execution engine."""

    def _optimize_functions(self, module: Any) -> None:
        _tidy(self.codegen, module)

    def finalize(self) -> None:
        callees = sum(getattr(library, "inlined_blocks", 0) for library in set(self._linking_libraries))
        for function in self.get_defined_functions():
            blocks = callees + sum(1 for _ in function.blocks)
            if any(b"alwaysinline" in each for each in function.attributes):
                self.inlined_blocks = blocks
            elif _can_forbid_inlining() and blocks > LARGE:
                function.add_function_attribute("noinline")
        # Two bodies may define the same helper.
        _relink(self._final_module, llvm.Linkage.external, llvm.Linkage.weak_odr)
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        """This body with all that it reaches, each once."""
        bodies: list[Any] = [self]
        others: list[Any] = []
        for body in bodies:
            for library in body._linking_libraries:
                if library not in (found := bodies if isinstance(library, _BodyLibrary) else others):
                    found.append(library)
        program = self._final_module.clone()
        for body in bodies[1:]:
            program.link_in(body._final_module, preserve=True)
        # These come last, as LLVM takes from them only what is called by then.
        for library in others:
            program.link_in(library._get_module_for_linking(), preserve=True)
        _relink(program, llvm.Linkage.weak_odr, llvm.Linkage.linkonce_odr)
        return program


def _relink(module: Any, old: Any, new: Any) -> None:
    for function in module.functions:
        if not function.is_declaration and function.linkage == old:
            function.linkage = new


class _EntryLibrary(JITCodeLibrary):  # type: ignore[misc]
    """A whole program, of which only the function that Python calls can be seen from outside."""

    def __init__(self, body: Any) -> None:
        super().__init__(body.library.codegen, body.library.name)
        self._entry = body.fndesc.llvm_cpython_wrapper_name
        self._counts_references = body.target_context.enable_nrt
        self.enable_object_caching()
        self.add_linking_library(body.library)

    def _optimize_functions(self, module: Any) -> None:
        _tidy(self.codegen, module)

    def _optimize_final_module(self) -> None:
        # LLVM may then drop the arguments that a function ignores: most arrays of a large tuple.
        for function in self.get_defined_functions():
            if _can_forbid_inlining() and function.name != self._entry:
                function.linkage = "internal"
        if self._counts_references:
            # numba's extra round lets it cancel reference counts.
            super()._optimize_final_module()
        elif isinstance(passes := self.codegen._module_pass_manager(), tuple):
            passes[0].run(self._final_module, passes[1])
        else:
            passes.run(self._final_module)


def _tidy(codegen: Any, module: Any) -> None:
    """Move variables into registers and merge blocks, which is cheap and leaves far less code to copy."""
    module.data_layout = codegen._data_layout
    if hasattr(codegen, "_pass_builder"):
        passes = llvm.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
        passes.run(module, codegen._pass_builder())
    else:
        # numba 0.61 has LLVM's older pass manager.
        passes = llvm.create_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_cfg_simplification_pass()
        passes.run(module)


class _BodyCompiler(Compiler):  # type: ignore[misc]
    def define_pipelines(self) -> Any:
        """Two passes are for inner functions and for array expressions, and take a tenth of the time."""
        pipelines, state = super().define_pipelines(), self.state
        if not state.flags.nrt and not any(map(inspect.iscode, state.func_id.code.co_consts)):
            for pipeline in pipelines:
                pipeline.passes = [each for each in pipeline.passes if each[0].__name__ not in NEEDLESS]
                pipeline.finalize()
        return pipelines

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        state = self.state
        state.typingctx, state.flags = Remembering(state.typingctx), Flags(state.flags)
        state.flags.no_compile = True
        state.library = _BodyLibrary(state.targetctx.codegen(), function.__qualname__)
        body = super().compile_extra(function)
        # numba files a callee under its Python entry. This one has no code, and only serves as that key.
        key = _dynfunc.make_function(
            body.fndesc.lookup_module(), function.__name__, "", 0, body.environment, ()
        )
        state.targetctx.insert_user_function(key, body.fndesc, [body.library])
        return body._replace(entry_point=key)


class _Body(CPUDispatcher):  # type: ignore[misc]
    """A kernel as other kernels see it."""

    def get_call_template(self, args: tuple[Any, ...], kws: Any) -> Any:
        """A counter that starts at 0 is first typed as that constant, which would get a copy of its own."""

        def widened(kind: Any) -> Any:
            return (
                types.unliteral(kind)
                if isinstance(kind, types.IntegerLiteral | types.BooleanLiteral)
                else kind
            )

        named = {name: widened(kind) for name, kind in dict(kws).items()}
        return super().get_call_template(tuple(map(widened, args)), named)


class Entry(CPUDispatcher):  # type: ignore[misc]
    """A kernel as Python sees it. The arguments are those of numba's dispatcher, which unpickling passes."""

    def __init__(
        self, py_func: Callable[..., Any], locals: dict[str, Any], targetoptions: dict[str, Any]
    ) -> None:
        self._body = _Body(py_func, locals, targetoptions | {"no_cpython_wrapper": True}, _BodyCompiler)
        super().__init__(py_func, locals, targetoptions)
        self._compiler._compile_core = self._link

    @property
    def _numba_type_(self) -> Any:
        return self._body._numba_type_

    def _compile_for_args(self, *arguments: Any, **named: Any) -> Any:
        """numba calls what this returns, and asks again for as long as it has no code for such arguments."""
        interpreted = instead_of_compiling(self)
        if interpreted is not None and not getattr(self._cache, "was_used", False):
            return interpreted
        return super()._compile_for_args(*arguments, **named)

    @collector_paused()
    def _link(self, args: tuple[Any, ...], _return_type: None) -> Any:
        # Where references are counted, a tuple must own its arrays.
        kinds = tuple(args) if self.targetoptions["_nrt"] else tuple(map(by_reference, args))
        self._body.compile(kinds)
        body = self._body.overloads[kinds]
        context, library = body.target_context, _EntryLibrary(body)
        with context.push_code_library(library):
            context.create_cpython_wrapper(
                library, body.fndesc, body.environment, body.call_helper, self.targetoptions["nogil"]
            )
        entry = context.get_executable(library, body.fndesc, body.environment)
        signature = body.signature.replace(args=tuple(args))
        linked = body._replace(library=library, entry_point=entry, signature=signature, metadata={})
        # A callee needs its environment to reach Python, as `print` does.
        for environment in linked._find_referenced_environments():
            library.codegen.set_env(environment.env_name, environment)
        return linked
