"""What the API pages need beyond griffe's reading of the source."""

import re

import griffe


class AsHelpShows(griffe.Extension):
    def on_instance(self, *, obj, **_):
        """Add the keywords of `@shows_keywords`, and have examples set as code."""
        marks = getattr(obj, "decorators", ())
        if any(mark.callable_path.endswith(".shows_keywords") for mark in marks):
            obj.docstring.value = griffe.dynamic_import(obj.path).__doc__
        if obj.docstring:
            obj.docstring.value = re.sub(r"(?m)^Example:$", "Examples:", obj.docstring.value)

    def on_class_members(self, *, cls, **_):
        """Show `name = staticmethod(function)` as that function."""
        for name, member in list(cls.members.items()):
            if wrapped := re.fullmatch(r"staticmethod\((\w+)\)", str(getattr(member, "value", ""))):
                cls.set_member(name, griffe.Alias(name, cls.parent.resolve(wrapped[1])))
