"""Builds the site from the pages where they lie in the repository, so that one set of links serves both."""

import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).resolve().parents[1]
PUBLISHED = (
    "*.md",
    "*.cff",
    "docs/*.md",
    "docs/*.png",
    "docs/*.css",
    "models/*",
    "reports/*.md",
    "instances/*",
)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """MkDocs reads only docs/. Keep the theme's files, and take the pages from the whole repository."""
    kept = [file for file in files if file.src_dir != config.docs_dir]
    paths = sorted(path.relative_to(ROOT).as_posix() for pattern in PUBLISHED for path in ROOT.glob(pattern))
    return Files(
        [*kept, *(File(path, str(ROOT), config.site_dir, config.use_directory_urls) for path in paths)]
    )


def on_page_markdown(markdown: str, **_: object) -> str:
    """An example that the tests save under a name shows that name as its title."""
    return re.sub(r"^(```\w+) file=(\S+)$", r'\1 title="\2"', markdown, flags=re.MULTILINE)
