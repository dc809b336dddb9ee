"""The window as assistive software finds it."""

from PySide6.QtGui import QAccessible

Role, Text = QAccessible.Role, QAccessible.Text


def interface(widget):
    return QAccessible.queryAccessibleInterface(widget)


def parts(widget, role=None):
    """The widget's children that are not hidden, or those of them with this role."""
    parent = interface(widget)
    found = (parent.child(index) for index in range(parent.childCount()))
    return [each for each in found if not each.state().invisible and role in (None, each.role())]


def names(widget, role=None):
    return [each.text(Text.Name) for each in parts(widget, role)]


def act(part):
    """Does the part's first action, as a screen reader's default command does."""
    actions = part.actionInterface()
    actions.doAction(actions.actionNames()[0])
