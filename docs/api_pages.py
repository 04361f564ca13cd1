"""A MkDocs hook that makes the API pages which mkdocs.yml lists, one for each public module.

Such a page is only an instruction to mkdocstrings, and would mean nothing in the repository.
"""

from mkdocs.structure.files import File


def on_files(files, config):
    (pages,) = (entry["API reference"] for entry in config.nav if "API reference" in entry)
    for page in pages:
        ((module, address),) = page.items()
        files.append(File.generated(config, address, content=f"# {module}\n\n::: {module}\n"))
    return files
