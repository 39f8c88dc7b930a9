"""Makes messages name the command's flags, and not the arguments of the Python functions."""

from pmopt.runtime.caller import ArgumentStyle

# Every other flag is its argument's name, with hyphens.
_FLAGS = {"columns": "column", "measures": "measure", "path": "out"}


class FlagStyle(ArgumentStyle):
    def argument(self, name: str, value: object = ...) -> str:
        flag = _FLAGS.get(name, name.replace("_", "-"))
        if value is ... or value is True:
            return f"--{flag}"
        if value is False:
            return f"--no-{flag}"
        if isinstance(value, dict):
            return " ".join(f'--{flag} "{key}={item}"' for key, item in value.items())
        return f"--{flag} {'none' if value is None else value}"

    def call(self, function: str, **arguments: object) -> str:
        return f"`{' '.join([function, *(self.argument(name, value) for name, value in arguments.items())])}`"

    def saving(self, function: str, path: str) -> str:
        return f"`pmopt {function} --out {path}`"

    def whole_tables(self) -> str:
        return "--json or --out"
