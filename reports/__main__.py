"""Regenerates every generated file."""

from reports.generated import GENERATED, ROOT

if __name__ == "__main__":
    for name, make in GENERATED.items():
        (ROOT / name).write_text(make(), "utf-8")
        print(f"Wrote {name}")
