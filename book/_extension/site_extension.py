"""What the site needs beyond Jupyter Book's own settings."""

from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

from trueprev.cli.arguments import parser


class CommandHelp(SphinxDirective):
    """The text of `trueprev COMMAND --help`, so that the reference cannot drift from it."""

    required_arguments = 1

    def run(self) -> list[nodes.Node]:
        commands: Any = parser()._subparsers
        command = commands._group_actions[0].choices[self.arguments[0]]
        usual = command.formatter_class
        command.formatter_class = lambda prog: usual(prog, width=78)
        text = command.format_help()
        return [nodes.literal_block(text, text, language="text")]


def repository_buttons(app: Sphinx, config: Any) -> None:
    """Show the buttons that need a repository once, and only if, it has an address."""
    options = config.html_theme_options
    published = bool(options.get("repository_url"))
    options["use_repository_button"] = published
    binder = {
        "binderhub_url": "https://mybinder.org",
        "notebook_interface": "jupyterlab",
    }
    options["launch_buttons"] = binder if published else {}


def without_thebe(
    app: Sphinx, page: str, template: str, context: Any, tree: Any
) -> None:
    """Drop the live-code scripts. They are unused, and are declared twice, which is an error."""
    scripts = context.get("script_files", [])
    scripts[:] = [
        s for s in scripts if "thebe" not in f"{s.filename}{s.attributes}".lower()
    ]


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_directive("command-help", CommandHelp)
    app.connect("config-inited", repository_buttons)
    app.connect("html-page-context", without_thebe, priority=900)
    return {"parallel_read_safe": True}
