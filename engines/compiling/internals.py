"""Whether this numba has the internals that `linking` and `checked_cache` rest on."""

import inspect
import os
import re
from importlib import import_module
from pkgutil import resolve_name
from typing import Any

import numba

OLDEST, NEWEST = (0, 61), (0, 68)
"""The versions on which the tests have passed."""

SWITCH = "NETDESIGN_PLAIN_NUMBA"

MODULES = "linking", "checked_cache"

NEEDED = {
    "_dynfunc": "make_function",
    "core.base:BaseContext": "insert_user_function/4 push_code_library/2",
    "core.caching:CompileResultCacheImpl": "_lineno _locator",
    "core.caching:FunctionCache": "_cache_file _cache_path _impl _index_key/3 _name _py_func "
    "disable/1 enable/1 load_overload/3 save_overload/3",
    "core.caching:IndexDataCacheFile": "__init__/4 _dump/2 _load_index/1 load/2 save/3",
    "core.codegen:JITCPUCodegen": "_data_layout _module_pass_manager magic_tuple/1 set_env/3",
    "core.codegen:JITCodeLibrary": "__init__/3 _final_module _finalized _get_module_for_linking/1 "
    "_linking_libraries _optimize_final_module/1 _optimize_functions/2 add_linking_library/2 "
    "enable_object_caching/1 finalize/1 get_defined_functions/1",
    "core.compiler:CompileResult": "_find_referenced_environments/1 call_helper entry_point environment "
    "fndesc library metadata signature target_context",
    "core.compiler:Compiler": "compile_extra/2 define_pipelines/1 state",
    "core.compiler_machinery:PassManager": "finalize/1 passes",
    "core.compiler:Flags": "_values no_compile values/1",
    "core.cpu:CPUContext": "create_cpython_wrapper/6 get_executable/4",
    "core.cpu:CPUTargetOptions": "_nrt no_cfunc_wrapper no_cpython_wrapper",
    "core.dispatcher:_FunctionCompiler": "_compile_core/3",
    "core.pythonapi:PythonAPI": "numba_array_adaptor/3 tuple_getitem/3",
    "core.registry:CPUDispatcher": "__init__/5 _cache _compile_for_args/3 _compiler _numba_type_ "
    "get_call_template/3 overloads targetoptions",
    "core.typing.context:Context": "resolve_function_type/4",
}
"""Under `numba`: the members that we read, set or override, and after a slash a method's parameters.

An override of a method that is gone would raise no error: numba would just not call it.
"""


def has(owner: str, member: str) -> bool:
    """Whether numba has this member, both written as in `NEEDED`."""
    name, _, parameters = member.partition("/")
    try:
        found = resolve_name(f"numba.{owner}")
        if parameters:
            return len(inspect.signature(getattr(found, name)).parameters) == int(parameters)
    except (ImportError, AttributeError, TypeError, ValueError):
        return False
    return hasattr(found, name) or any(name in _set_by(kind) for kind in getattr(found, "__mro__", ()))


def _set_by(kind: Any) -> tuple[str, ...]:
    """The names that a class's constructor mentions. Its instances' attributes are among them."""
    makers = (vars(kind).get(name) for name in ("__init__", "_init"))
    return tuple(name for maker in makers if inspect.isfunction(maker) for name in maker.__code__.co_names)


def obstacle() -> str | None:
    """Why kernels cannot be linked, or None if they can. It compiles nothing."""
    if os.environ.get(SWITCH, "0") not in ("", "0"):
        return f"{SWITCH} is set"
    if not OLDEST <= tuple(map(int, re.findall(r"\d+", numba.__version__)[:2])) <= NEWEST:
        return f"numba {numba.__version__} is not a version that netdesign knows"
    for owner, members in NEEDED.items():
        for member in members.split():
            if not has(owner, member):
                return f"numba.{owner}.{member.partition('/')[0]} is missing or has changed"
    try:
        for module in MODULES:
            import_module(f"{__package__}.{module}")
    except Exception as error:
        return f"numba's internals have changed ({error!r})"
    return None
